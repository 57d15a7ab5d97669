// Paints the map, the grid on it, the cells of the regions, and a run.
const CUT_OFF = [150, 162, 178], CLOSED = "#e6550d";
const EXAMPLES = { satisfying: "#2ca02c", violating: DANGER };
const FINEST_GRID = 5; // pixels to a cell, below which its lines are left out

const mapPicture = new Image();
let floor = null, floorPicture = null, isPaintDue = false;

const colourOf = ({ name, colour }) => (state.check?.fatal.includes(name) ? DANGER : colour);

on("view", () => {
  const { map, floor: given } = state.view;
  const src = map && `${addressOf("/map.png")}&${map.version}`; // a file that is loaded may name another map
  if (src && mapPicture.getAttribute("src") !== src) mapPicture.src = src;
  floor = given && new Floor(given);
  if (!floor) return;
  const cutOff = unpack(given.cutOff);
  floorPicture = floor.picture((index) => (cutOff[index] ? CUT_OFF : null), map ? null : WALL);
});

function paintSoon() {
  if (!isPaintDue) requestAnimationFrame(paintMap);
  isPaintDue = true;
}

function paintMap() {
  isPaintDue = false;
  const canvas = $("map"), pen = canvas.getContext("2d"), sharpness = window.devicePixelRatio || 1;
  Object.assign(canvas, { width: canvas.clientWidth * sharpness, height: canvas.clientHeight * sharpness });
  const inUnitsOf = ({ left, top, size }) => {
    const [x, y] = viewport.toPixels([left, top]), scale = size * viewport.scale;
    pen.setTransform(scale * sharpness, 0, 0, scale * sharpness, x * sharpness, y * sharpness);
    pen.imageSmoothingEnabled = scale * sharpness < 1;
    return scale;
  };
  if (state.view.map && mapPicture.naturalWidth) {
    inUnitsOf(state.view.map);
    pen.drawImage(mapPicture, 0, 0);
  }
  if (!floor) return;
  const scale = inUnitsOf(floor);
  pen.drawImage(floorPicture, 0, 0);
  if (scale >= FINEST_GRID) paintGrid(pen, scale);
  const colours = new Map(state.view.regions.map((region) => [region.name, colourOf(region)]));
  for (const region of floor.regions) region[1] = colours.get(region[0]);
  floor.outlineRegions(pen, scale);
  Object.assign(pen, { strokeStyle: CLOSED, lineWidth: 2 / scale });
  for (const point of state.view.floor.passages) {
    pen.beginPath();
    pen.arc(...floor.inCells(point), 9 / scale, 0, 2 * Math.PI);
    pen.stroke();
  }
  if (shownRun()) return floor.drawRun(pen, scale, shownRun(), player.moment);
  paintExample(pen, scale);
  floor.nameRegions(pen, scale);
}

function paintGrid(pen, scale) {
  Object.assign(pen, { strokeStyle: "#00000014", lineWidth: 1 / scale });
  pen.beginPath();
  for (let column = 0; column <= floor.columns; column += 1) { pen.moveTo(column, 0); pen.lineTo(column, floor.rows); }
  for (let row = 0; row <= floor.rows; row += 1) { pen.moveTo(0, row); pen.lineTo(floor.columns, row); }
  pen.stroke();
}

// It begins at the ring.
function paintExample(pen, scale) {
  const kind = $("show-violating").checked ? "violating" : "satisfying";
  const points = state.check?.runs[kind]?.points;
  if (!points?.length) return;
  floor.drawLine(pen, scale, points, EXAMPLES[kind]);
  disc(pen, ...floor.inCells(points.at(-1)), 4 / scale, EXAMPLES[kind]);
  disc(pen, ...floor.inCells(points[0]), 6 / scale, EXAMPLES[kind]);
  disc(pen, ...floor.inCells(points[0]), 3 / scale, "#fff");
}

mapPicture.onload = paintSoon;
on("view check viewport run", paintSoon);
