// The outlines over the map, and the mouse that draws and changes them. An outline is a `rect` or a
// `polygon`, in metres. The server works out which cells it covers.
const HINTS = {
  select: "Drag a region to move it, or the map to pan. The wheel zooms.",
  rect: "Drag from one corner of the region to the other.",
  polygon: "Click each corner, and then the first again. Enter also ends, Backspace takes one back, and Esc gives up.",
  start: "Drag a rectangle over where the robot starts. Without one, it may start anywhere.",
};
const RESHAPING = {
  rect: "Drag a handle to reshape the region. Delete removes it.",
  polygon: "Drag a corner to move it, or a round handle to add one. A double click removes a corner.",
};
const LEAST_DRAG = 4, NEAR = 8; // pixels

let tool = "select";
let sketch = []; // the corners of a new polygon
let pointer = null;
let dragged = null; // { id, outline }, until the server has it
let drag = null; // { from, move, end, click }

const centimetres = (point) => point.map((metres) => Math.round(100 * metres) / 100);
const pixelsBetween = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0) * viewport.scale;
const cornersOf = ({ rect: r, polygon }) => polygon ?? [[r[0], r[1]], [r[2], r[1]], [r[2], r[3]], [r[0], r[3]]];

// The regions and the start.
function everyShape() {
  const { regions, start } = state.view;
  const shapes = [...regions, ...(start ? [{ ...start, name: null, colour: "#111111" }] : [])];
  return shapes.map((shape) => ({ ...shape, id: idOf(shape.name) }));
}

function useTool(name) {
  [tool, sketch] = [name, []];
  for (const one of Object.keys(HINTS)) $(`tool-${one}`).ariaPressed = String(one === tool);
  $("viewport").classList.toggle("drawing", tool !== "select");
  select(tool === "select" ? state.selected : null);
}

function svg(tag, attributes, onPress) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.press = onPress;
  return $("shapes").appendChild(made);
}

function drawShapes() {
  $("shapes").replaceChildren();
  const points = (corners) => corners.map(viewport.toPixels).join(" ");
  const shapes = everyShape().filter(({ rect, polygon }) => rect || polygon)
    .map((shape) => ({ ...shape, ...(dragged?.id === shape.id && dragged.outline) }))
    .sort((one, other) => (other.count ?? 0) - (one.count ?? 0)); // a small one within a large can be picked
  for (const shape of shapes) {
    const kinds = ["shape", shape.hard && "hard", shape.id === state.selected && "selected"];
    const look = { class: kinds.filter(Boolean).join(" "), stroke: colourOf(shape) };
    svg("polygon", { ...look, points: points(cornersOf(shape)) }, (from) => startMoving(shape, from));
    if (shape.name === null) {
      const [x, y] = viewport.toPixels(cornersOf(shape).at(-1));
      svg("text", { x, y: y - 4 }).textContent = "start";
    }
  }
  const selected = shapes.find(({ id }) => id === state.selected);
  if (selected) (selected.rect ? drawRectHandles : drawPolygonHandles)(selected);
  if (dragged && !dragged.id) svg("polygon", { class: "sketch", points: points(cornersOf(dragged.outline)) });
  if (sketch.length) {
    svg("polyline", { class: "sketch", points: points([...sketch, pointer]) });
    handle(sketch[0], "");
  }
  $("hint").textContent = RESHAPING[selected?.kind] ?? HINTS[tool];
}

function handle(point, kind, onPress) {
  const [x, y] = viewport.toPixels(point), rx = kind === "middle" ? 5 : 0;
  svg("rect", { class: `handle ${kind}`, x: x - 4.5, y: y - 4.5, width: 9, height: 9, rx }, onPress);
}

// Each handle moves one or two of the rect's four numbers.
function drawRectHandles({ id, rect }) {
  for (const across of [0, 2, null]) {
    for (const up of across === null ? [1, 3] : [1, 3, null]) {
      const point = [rect[across] ?? (rect[0] + rect[2]) / 2, rect[up] ?? (rect[1] + rect[3]) / 2];
      const moved = ([x, y]) => ({ rect: rect.map((old, i) => (i === across ? x : i === up ? y : old)) });
      handle(point, across === null || up === null ? "middle" : "corner", () => reshaping(id, moved));
    }
  }
}

function drawPolygonHandles({ id, polygon }) {
  const spliced = (at, removed, ...added) => ({ polygon: [...polygon.slice(0, at), ...added, ...polygon.slice(at + removed)] });
  polygon.forEach((corner, i) => {
    const next = polygon[(i + 1) % polygon.length], middle = corner.map((part, axis) => (part + next[axis]) / 2);
    if (pixelsBetween(corner, next) > 3 * NEAR) handle(middle, "middle", () => reshaping(id, (to) => spliced(i + 1, 0, to)));
  });
  polygon.forEach((corner, i) => handle(corner, "corner", () => ({
    ...reshaping(id, (to) => spliced(i, 1, to)),
    click: (isDouble) => isDouble && polygon.length > 3 && edit({ do: "reshape", ...spliced(i, 1) }, id),
  })));
}

// Shows the outline that a drag gives, and sends it when the drag ends.
function dragging(id, outlineAt, send) {
  return {
    move: (to) => { dragged = { id, outline: outlineAt(centimetres(to)) }; },
    end: async () => {
      const sent = dragged;
      await send(sent.outline);
      if (dragged === sent) dragged = null;
      drawShapes();
    },
  };
}

const reshaping = (id, outlineAt) => dragging(id, outlineAt, (outline) => edit({ do: "reshape", ...outline }, id));

function startMoving({ id, rect, polygon }, from) {
  select(id);
  return reshaping(id, (to) => {
    const by = centimetres([to[0] - from[0], to[1] - from[1]]), moved = (metres, i) => metres + by[i % 2];
    return rect ? { rect: rect.map(moved) } : { polygon: polygon.map((corner) => corner.map(moved)) };
  });
}

function addShape(outline) {
  const id = tool === "start" ? idOf(null) : {};
  const answer = edit({ do: tool === "start" ? "reshape" : "draw", ...outline }, id);
  useTool("select");
  select(id);
  if (id.name === undefined) askForName(id);
  return answer;
}

function deleteShape(id) {
  if (id === state.selected) select(null);
  edit({ do: "delete" }, id);
}

function addCorner(point) {
  const closes = sketch.length > 2 && [sketch[0], sketch.at(-1)].some((one) => pixelsBetween(one, point) < NEAR);
  if (closes) addShape({ polygon: sketch });
  else if (!sketch.length || pixelsBetween(sketch.at(-1), point) >= NEAR) sketch.push(centimetres(point));
}

function panning(from, click) {
  return { move: (to) => viewport.put(from, viewport.toPixels(to), viewport.scale), click };
}

function dragFor(event, from) {
  if (event.button) return panning(from);
  if (tool === "polygon") return panning(from, () => addCorner(from));
  if (tool !== "select") return dragging(null, (to) => ({ rect: [...centimetres(from), ...to] }), addShape);
  return event.target.press?.(from) ?? panning(from, () => select(null));
}

let lastClick = { at: [0, 0], time: -Infinity };

Object.assign($("viewport"), {
  oncontextmenu: (event) => event.preventDefault(),
  onpointerdown(event) {
    if (!state.view || drag || event.target.matches("a")) return;
    this.focus({ preventScroll: true });
    this.setPointerCapture(event.pointerId);
    const from = viewport.under(event);
    drag = { from, ...dragFor(event, from) };
  },
  onpointermove(event) {
    if (!state.view) return;
    pointer = viewport.under(event);
    $("pointer").textContent = `(${pointer.map((metres) => metres.toFixed(2)).join(", ")}) m`;
    if (drag && (drag.hasMoved ||= pixelsBetween(drag.from, pointer) >= LEAST_DRAG)) drag.move(pointer);
    if (drag?.hasMoved || sketch.length) drawShapes();
  },
  onpointerup(event) {
    if (!drag) return;
    const { from, hasMoved, end, click } = drag;
    [drag, pointer] = [null, viewport.under(event)];
    if (hasMoved) return void end?.();
    // The browser sees no double click, since the shapes are drawn anew in between.
    click?.(event.timeStamp - lastClick.time < 500 && pixelsBetween(lastClick.at, from) < NEAR);
    lastClick = { at: from, time: event.timeStamp };
    drawShapes();
  },
  onpointercancel: giveUp,
});

function giveUp() {
  drag = dragged = state.selected = null;
  useTool("select");
}

// For the keys that are pressed outside any field.
function pressKey(key) {
  const isErasing = key === "Delete" || key === "Backspace";
  if (key === "Escape") giveUp();
  else if (key === "Enter" && sketch.length > 2) addShape({ polygon: sketch });
  else if (isErasing && sketch.length) sketch.pop();
  else if (isErasing && state.selected) deleteShape(state.selected);
  drawShapes();
}

for (const name of Object.keys(HINTS)) $(`tool-${name}`).onclick = () => useTool(name);
on("view check viewport selection", () => state.view && drawShapes());
