// Draws a floor, its regions and a run, for the report and the editor. A pen's unit is one cell,
// which is `scale` pixels wide. An `index` counts the cells that are shown.
"use strict";
const $ = (id) => document.getElementById(id);
const NOTHING = 255;
const FLOOR = [247, 247, 245], WALL = [64, 64, 71];

const unpack = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

// Made from what floor.py gives.
class Floor {
  #outlines = new Map();

  constructor({ rows, columns, firstCell, gridColumns, size, left, top, ground, labels, regions, tasks }) {
    Object.assign(this, { rows, columns, firstCell, gridColumns, size, left, top, labels, regions, tasks });
    this.ground = unpack(ground);
    this.ground.forEach((_, index) => this.labelsAt(index).forEach((name) => this.#outline(name, index)));
  }

  columnOf = (index) => index % this.columns;
  rowOf = (index) => Math.floor(index / this.columns);
  cellAt = (index) => this.firstCell + this.rowOf(index) * this.gridColumns + this.columnOf(index);
  labelsAt = (index) => this.labels[this.ground[index]] ?? [];
  inCells = ([x, y]) => [(x - this.left) / this.size, (this.top - y) / this.size];

  indexOf(cell) {
    const offset = cell - this.firstCell;
    return Math.floor(offset / this.gridColumns) * this.columns + (offset % this.gridColumns);
  }

  // A pixel for each cell. Without a colour for them, walls are clear.
  picture(colour, wall) {
    const pixels = new ImageData(this.columns, this.rows);
    this.ground.forEach((kind, index) => {
      const rgb = kind === NOTHING ? wall : colour(index) ?? FLOOR;
      if (rgb) pixels.data.set([...rgb, 255], 4 * index);
    });
    const picture = new OffscreenCanvas(this.columns, this.rows);
    picture.getContext("2d").putImageData(pixels, 0, 0);
    return picture;
  }

  outlineRegions(pen, scale) {
    for (const [name, colour] of this.regions) {
      const { area, edges } = this.#outlines.get(name) ?? {};
      if (!area) continue;
      pen.save();
      Object.assign(pen, { fillStyle: `${colour}40`, strokeStyle: colour, lineCap: "square" });
      pen.lineWidth = 2 * Math.min(0.3, 3 / scale);
      pen.fill(area);
      pen.clip(area);
      pen.stroke(edges);
      pen.restore();
    }
  }

  // Names go on last. One that would cover another is left to the key.
  nameRegions(pen, scale) {
    pen.save();
    pen.scale(1 / scale, 1 / scale);
    Object.assign(pen, { font: "bold 12px system-ui, sans-serif", lineWidth: 3, lineJoin: "round" });
    pen.strokeStyle = "#fff";
    const taken = [];
    for (const [name, colour, cell] of this.regions) {
      const index = this.indexOf(cell), row = this.rowOf(index), width = pen.measureText(name).width;
      const centred = (this.columnOf(index) + 0.5) * scale - width / 2;
      const x = Math.max(Math.min(centred, this.columns * scale - width - 2), 2);
      const y = (row + 1) * scale + (scale >= 40 ? -5 : row < this.rows - 2 ? 12 : -scale - 3);
      if (taken.some(([left, right, line]) => x < right && x + width > left && Math.abs(y - line) < 12)) continue;
      taken.push([x, x + width, y]);
      pen.fillStyle = colour;
      pen.strokeText(name, x, y);
      pen.fillText(name, x, y);
    }
    pen.restore();
  }

  // `points` are in metres.
  drawLine(pen, scale, points, colour) {
    Object.assign(pen, { lineWidth: 2.5 / scale, lineJoin: "round", strokeStyle: colour });
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...this.inCells(point)));
    pen.stroke();
  }

  // A frame is a time, x, y, the automaton's state, the verdict, and the signals and task of its step.
  drawRun(pen, scale, frames, moment) {
    const points = frames.map(([, x, y]) => [x, y]);
    this.drawLine(pen, scale, points, "#0002");
    this.drawLine(pen, scale, points.slice(0, moment + 1), "#1f77b4");
    this.nameRegions(pen, scale);
    disc(pen, ...this.inCells(points[0]), 4 / scale, "#1f77b4");
    disc(pen, ...this.inCells(points[moment]), 7 / scale, frames[moment][4] === "violated" ? "#d62728" : "#111");
  }

  describe([time, x, y, state, verdict, passing], unit, stageNames) {
    const when = unit === "s" ? `${time.toFixed(1)} s` : `Move ${time}`;
    const stage = verdict === "violated" ? "" : `; ${stageNames[state]}`;
    const news = passing.map((name) => `; ${name} is ${this.tasks.includes(name) ? "done" : "on"}`).join("");
    return `${when}, at (${x.toFixed(2)}, ${y.toFixed(2)}): ${verdict}${stage}${news}`;
  }

  // A row of cells is added as one rectangle, at its first cell.
  #outline(name, index) {
    if (!this.#outlines.has(name)) this.#outlines.set(name, { area: new Path2D(), edges: new Path2D() });
    const { area, edges } = this.#outlines.get(name), x = this.columnOf(index), y = this.rowOf(index);
    const holds = (across, down) => x + across >= 0 && x + across < this.columns
      && this.labelsAt(index + across + down * this.columns).includes(name);
    const edge = (x0, y0, x1, y1) => { edges.moveTo(x + x0, y + y0); edges.lineTo(x + x1, y + y1); };
    if (!holds(-1, 0)) {
      let length = 1;
      while (holds(length, 0)) length += 1;
      area.rect(x, y, length, 1);
      edge(0, 0, 0, 1);
    }
    if (!holds(1, 0)) edge(1, 0, 1, 1);
    if (!holds(0, -1)) edge(0, 0, 1, 0);
    if (!holds(0, 1)) edge(0, 1, 1, 1);
  }
}

function disc(pen, x, y, radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

// A button and a slider that step through a run. `onEnd` is called when it has been played through.
class Player {
  #timer = null;

  constructor(button, slider, draw, onEnd = () => {}) {
    Object.assign(this, { button, slider, draw, onEnd });
    slider.oninput = () => { this.pause(); draw(); };
    button.onclick = () => (this.#timer ? this.pause() : this.play());
  }

  get moment() {
    return Number(this.slider.value);
  }

  load(frames) {
    this.pause();
    Object.assign(this.slider, { max: frames.length - 1, value: frames.length - 1 });
  }

  play() {
    const last = Number(this.slider.max);
    if (this.moment === last) this.slider.value = 0;
    this.button.textContent = "Pause";
    this.#timer = setInterval(() => {
      this.slider.value = Math.min(this.moment + Math.ceil(last / 150), last);
      this.draw();
      if (this.moment < last) return;
      this.pause();
      this.onEnd();
    }, 120);
  }

  pause() {
    clearInterval(this.#timer);
    this.#timer = null;
    this.button.textContent = "Play";
  }
}
