// The report's maps, from the data that layers.py embeds. It follows drawing.js.
const data = JSON.parse($("data").textContent);
const floor = new Floor(data), { columnOf, rowOf, cellAt, labelsAt } = floor;
const UNLEARNED = 64, IDLE = 4, FIRST_TASK = 9;
const DIRECTIONS = [[-1, 0], [1, 0], [0, -1], [0, 1], [0, 0], [-1, -1], [1, -1], [-1, 1], [1, 1]];
const CHANCE = [[244, 165, 130], [255, 247, 205], [143, 205, 140]];
const SLIP = [[103, 169, 207], FLOOR, [230, 110, 50]];
const SHUT = [214, 39, 40];
const CHANGES = {
  blocked: ["#d62728", "M-.3 -.3L.3 .3M.3 -.3L-.3 .3"],
  opened: ["#2ca02c", "M-.3 0a.3 .3 0 1 0 .6 0a.3 .3 0 1 0 -.6 0"],
  slips: ["#ff7f0e", "M0 -.3L.32 .26H-.32z"],
};

const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;

function blend(ramp, share) {
  const along = 2 * Math.min(Math.max(share, 0), 1), low = Math.min(Math.floor(along), 1);
  return ramp[low].map((part, i) => part + (along - low) * (ramp[low + 1][i] - part));
}

// Paints floor, walls and regions. Returns a pen whose unit is one cell, and a cell's pixels.
function paint(canvas, { colour = () => null, zoom = 1, about = () => "" }) {
  const room = Math.min(canvas.parentNode.clientWidth / data.columns, 800 / data.rows, 64);
  const scale = Math.max(room >= 4 ? Math.floor(room) : room, 0.2) * zoom;
  const sharpness = Math.min(window.devicePixelRatio || 1, 2);
  canvas.width = data.columns * scale * sharpness;
  canvas.height = data.rows * scale * sharpness;
  canvas.style.width = `${data.columns * scale}px`;

  const pen = canvas.getContext("2d");
  pen.scale(scale * sharpness, scale * sharpness);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(floor.picture(colour, WALL), 0, 0);
  floor.outlineRegions(pen, scale);

  canvas.onmouseleave = () => { $("tip-box").hidden = true; };
  canvas.onmousemove = (event) => {
    const column = Math.floor(event.offsetX / scale), row = Math.floor(event.offsetY / scale);
    const index = row * data.columns + column, tip = $("tip-box");
    const x = data.left + (column + 0.5) * data.size, y = data.top - (row + 0.5) * data.size;
    const where = `cell ${cellAt(index)} at (${x.toFixed(2)}, ${y.toFixed(2)}) m`;
    tip.textContent = [where, labelsAt(index).join(", "), about(index)].filter(Boolean).join("\n");
    Object.assign(tip.style, { left: `${event.clientX + 14}px`, top: `${event.clientY + 14}px` });
    tip.hidden = false;
  };
  return [pen, scale];
}

function arrow(pen, x, y, action, size, colour) {
  if (action === IDLE) return disc(pen, x, y, 0.09 * size, colour);
  pen.fillStyle = colour;
  if (action >= FIRST_TASK) return pen.fillRect(x - 0.17 * size, y - 0.17 * size, 0.34 * size, 0.34 * size);
  pen.save();
  pen.translate(x, y);
  pen.rotate(Math.atan2(DIRECTIONS[action][1], DIRECTIONS[action][0]));
  pen.scale(size, size);
  pen.fill(new Path2D("M-.3 -.035H.08V-.14L.32 0 .08 .14V.035H-.3z"));
  pen.restore();
}

function markState(state) {
  for (const node of document.querySelectorAll(".state")) {
    node.classList.toggle("current", Number(node.dataset.state) === state);
  }
}

function drawPolicy() {
  const stage = data.stages[$("stage").selectedIndex];
  const actions = unpack(stage.actions), chances = unpack(stage.chances);
  const known = (index) => chances[index] < NOTHING;
  const [pen, scale] = paint($("policy"), {
    zoom: Number($("zoom").value),
    colour: (index) => (known(index) ? blend(CHANCE, chances[index] / 100) : null),
    about: (index) => {
      const task = actions[index] < NOTHING && data.tasks[(actions[index] % UNLEARNED) - FIRST_TASK];
      return [known(index) && `success: ${chances[index]}%`, task && `does ${task}`].filter(Boolean).join("\n");
    },
  });
  const stride = Math.ceil(9 / scale);
  actions.forEach((code, index) => {
    const x = columnOf(index), y = rowOf(index);
    if (code === NOTHING || x % stride || y % stride) return;
    const size = stride * (scale < 24 ? 1.3 : 1);
    arrow(pen, x + 0.5, y + 0.5, code % UNLEARNED, size, code < UNLEARNED ? "#222" : "#0003");
  });
  floor.nameRegions(pen, scale);
  markState(stage.state);
}

function drawRun() {
  floor.drawRun(...paint($("run"), {}), data.frames, player.moment);
  $("moment").textContent = floor.describe(data.frames[player.moment], data.unit, data.names);
}

function drawViolations() {
  const counts = new Map(data.violations.map(([cell, count]) => [floor.indexOf(cell), count]));
  const about = (index) => (counts.has(index) ? `violations: ${counts.get(index)}` : "");
  const [pen, scale] = paint($("violations"), { about });
  const most = data.violations.reduce((largest, [, count]) => Math.max(largest, count), 0);
  counts.forEach((count, index) => {
    const radius = Math.max(Math.max(0.42, 9 / scale) * Math.sqrt(count / most), 2 / scale);
    disc(pen, columnOf(index) + 0.5, rowOf(index) + 0.5, radius, "#8b0000cc");
  });
  floor.nameRegions(pen, scale);
}

function drawSlips() {
  const { usual, cells } = data.slips;
  const counts = new Map(cells.map(([cell, ...rest]) => [floor.indexOf(cell), rest]));
  const [pen, scale] = paint($("slips"), {
    // Twenty usual moves are mixed in, so that a cell with few does not stand out by luck.
    colour: (index) => {
      const [moves, missed] = counts.get(index) ?? [0, 0];
      return blend(SLIP, 0.5 + (2 * (missed - usual * moves)) / (moves + 20));
    },
    about: (index) => (counts.has(index) ? `${counts.get(index)[1]} of ${counts.get(index)[0]} moves missed` : ""),
  });
  const marked = cells.filter((cell) => cell[3]).map(([cell]) => floor.indexOf(cell));
  Object.assign(pen, { lineWidth: 1.5 / scale, strokeStyle: "#222" });
  for (const index of marked) {
    pen.stroke(new Path2D(`M${columnOf(index) + 0.3} ${rowOf(index) + 0.3}l.4 .4m0 -.4l-.4 .4`));
  }
  floor.nameRegions(pen, scale);
  $("usual").textContent = percent(usual);
  $("slippery").textContent = `${marked.length} of ${cells.length} cells`;
}

function drawChanges() {
  const words = new Map(data.changes.map(([cell, , text]) => [floor.indexOf(cell), text]));
  const [pen, scale] = paint($("changes"), { about: (index) => words.get(index) });
  const size = Math.max(1, 20 / scale);
  for (const [cell, kind] of data.changes) {
    pen.save();
    pen.translate(columnOf(floor.indexOf(cell)) + 0.5, rowOf(floor.indexOf(cell)) + 0.5);
    pen.scale(size, size);
    Object.assign(pen, { lineWidth: 0.14, lineCap: "round", strokeStyle: CHANGES[kind][0] });
    pen.stroke(new Path2D(CHANGES[kind][1]));
    pen.restore();
  }
  floor.nameRegions(pen, scale);
}

function drawBuilding() {
  const { passages, slow } = data.building;
  const marks = new Map();
  for (const [cells, slowdown, words] of slow) {
    for (const cell of cells) marks.set(floor.indexOf(cell), [blend(SLIP, 0.55 + (slowdown - 1) / 5), words]);
  }
  for (const [cells, name] of passages) {
    for (const cell of cells) marks.set(floor.indexOf(cell), [SHUT, name]);
  }
  const [pen, scale] = paint($("building"), {
    colour: (index) => marks.get(index)?.[0],
    about: (index) => marks.get(index)?.[1],
  });
  floor.nameRegions(pen, scale);
  pen.scale(1 / scale, 1 / scale);
  Object.assign(pen, { font: "bold 12px sans-serif", textAlign: "center", textBaseline: "middle" });
  passages.forEach(([cells], number) => {
    const middle = floor.indexOf(cells[cells.length >> 1]);
    const x = (columnOf(middle) + 0.5) * scale, y = (rowOf(middle) + 0.5) * scale;
    disc(pen, x, y, 9, "#222");
    pen.fillStyle = "#fff";
    pen.fillText(number + 1, x, y);
  });
}

function setUpPolicy() {
  for (const { state, signals } of data.stages) {
    const on = signals.length ? `, with ${signals.join(" and ")} on` : "";
    $("stage").add(new Option(data.names[state] + on, state));
  }
  $("stage").onchange = $("zoom").onchange = drawPolicy;
  for (const node of document.querySelectorAll(".state")) {
    node.onclick = () => {
      if (!data.stages.some(({ state }) => state === Number(node.dataset.state))) return;
      $("stage").value = node.dataset.state;
      drawPolicy();
      $("stage").scrollIntoView();
    };
  }
}

function drawAll() {
  const maps = { policy: drawPolicy, run: drawRun, violations: drawViolations, slips: drawSlips, changes: drawChanges, building: drawBuilding };
  for (const [id, draw] of Object.entries(maps)) if ($(id)) draw();
}

for (const key of document.querySelectorAll(".regions")) {
  for (const [name, colour] of data.regions) {
    const entry = key.appendChild(document.createElement("span"));
    entry.appendChild(document.createElement("i")).style.background = colour;
    entry.append(name);
  }
}
for (const [id, ramp] of [["chance-ramp", CHANCE], ["slip-ramp", SLIP]]) {
  if ($(id)) $(id).style.background = `linear-gradient(90deg, ${ramp.map((rgb) => `rgb(${rgb})`)})`;
}
for (const [, , text] of data.changes) {
  $("change-list").appendChild(document.createElement("li")).textContent = text;
}
if ($("policy")) setUpPolicy();
const player = $("run") && new Player($("play"), $("slider"), drawRun);
player?.load(data.frames);
window.onresize = drawAll;
drawAll();
