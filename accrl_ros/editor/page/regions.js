// The list of regions. Its rows are kept and filled anew, so that none loses the keyboard.
const HARD = "A hard region is never aimed at, even to explore.";

function newRow() {
  const name = element("input", { type: "text", className: "name", ariaLabel: "Name", spellcheck: false });
  const hard = element("input", { type: "checkbox" });
  const remove = element("button", { title: "Delete", ariaLabel: "Delete" }, "✕");
  const [swatch, count] = [element("i"), element("span", { className: "note" })];
  const label = element("label", { className: "note", title: HARD }, hard, " hard");
  const row = element("li", { parts: { swatch, name, count, label, hard } }, swatch, name, count, label, remove);
  // A click may follow a new name at once, so the name is looked up when its turn comes.
  const send = (what) => inTurn(() => change("/edit", { edit: { name: row.shape.name, ...what } }));
  name.onchange = async () => {
    const old = row.shape.name, to = name.value;
    row.isTyping = false;
    if (await send({ do: "rename", to }) && state.selected === old) select(row.shape.name);
  };
  name.oninput = () => { row.isTyping = true; };
  name.onkeydown = ({ key }) => {
    if (key === "Escape") name.value = row.shape.name;
    if (key === "Escape" || key === "Enter") $("viewport").focus({ preventScroll: true });
  };
  name.onblur = () => { row.isTyping = false; };
  hard.onchange = () => send({ do: "hard", hard: hard.checked });
  remove.onclick = () => send({ do: "delete" });
  row.onpointerdown = name.onfocus = () => select(row.shape.name);
  return row;
}

function listRegions() {
  const shapes = everyShape(), rows = $("regions").children;
  while (rows.length > shapes.length) rows[rows.length - 1].remove();
  while (rows.length < shapes.length) $("regions").append(newRow());
  shapes.forEach((shape, number) => {
    const row = Object.assign(rows[number], { shape }), { swatch, name, count, label, hard } = row.parts;
    const isStart = shape.name === null, shown = shape.name ?? "start", isDrawn = shape.rect || shape.polygon;
    row.classList.toggle("selected", shape.name === state.selected);
    swatch.style.background = colourOf(shape);
    name.disabled = label.hidden = isStart;
    count.textContent = [!isDrawn && shape.kind, shape.count !== null && counted(shape.count, "cell")].filter(Boolean).join(": ");
    if (!row.isTyping && !(state.waiting && name.value) && name.value !== shown) name.value = shown;
    if (!state.waiting) hard.checked = shape.hard;
  });
  $("no-regions").hidden = state.view.regions.length > 0;
  list("world-warnings", state.view.warnings);
}

// Of the region that was just drawn.
function askForName() {
  const { name } = $("regions").children[state.view.regions.length - 1].parts;
  name.value = state.view.regions.at(-1).name;
  name.focus();
  name.select();
}

on("view check selection", () => state.view && listRegions());
