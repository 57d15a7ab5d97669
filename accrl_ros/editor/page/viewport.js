// Pan and zoom: between metres on the map and pixels in the viewport.
const viewport = {
  left: 0, // metres, of the upper left corner
  top: 0,
  scale: 1, // pixels to a metre
  isFitted: true, // until the user pans or zooms

  toPixels: ([x, y]) => [(x - viewport.left) * viewport.scale, (viewport.top - y) * viewport.scale],

  under(event) {
    const box = $("viewport").getBoundingClientRect();
    return [this.left + (event.clientX - box.left) / this.scale, this.top - (event.clientY - box.top) / this.scale];
  },

  // Shows a point at a pixel.
  put([x, y], [across, down], scale, isFitted = false) {
    Object.assign(this, { left: x - across / scale, top: y + down / scale, scale, isFitted });
    tell("viewport");
  },

  zoom(factor, point) {
    const { clientWidth, clientHeight } = $("viewport");
    point ??= [this.left + clientWidth / 2 / this.scale, this.top - clientHeight / 2 / this.scale];
    this.put(point, this.toPixels(point), Math.min(Math.max(this.scale * factor, 0.05), 5000));
  },

  fit() {
    const { floor, map } = state.view, { clientWidth, clientHeight } = $("viewport");
    const { left, top, size, columns, rows } = floor ?? map ?? {};
    if (!size) return;
    const scale = 0.94 * Math.min(clientWidth / columns, clientHeight / rows) / size;
    this.put([left + (size * columns) / 2, top - (size * rows) / 2], [clientWidth / 2, clientHeight / 2], scale, true);
  },
};

$("zoom-in").onclick = () => viewport.zoom(1.5);
$("zoom-out").onclick = () => viewport.zoom(1 / 1.5);
$("zoom-fit").onclick = () => viewport.fit();
$("viewport").addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  viewport.zoom(Math.exp(-Math.max(Math.min(pixels, 200), -200) / 400), viewport.under(event));
}, { passive: false });
new ResizeObserver(() => state.view && (viewport.isFitted ? viewport.fit() : tell("viewport"))).observe($("viewport"));
