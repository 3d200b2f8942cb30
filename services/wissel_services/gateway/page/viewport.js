// A drawing's size, and zooming by wheel, touch, buttons and keys.

const ZOOM = 1.6;
const PAN = 60;
const MARGIN = 16;
const MOVES = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// Gives {width, height}, kept up to date.
export function sized(svg, onResize) {
  const box = svg.node().parentNode;
  const size = { width: box.clientWidth, height: box.clientHeight };
  new ResizeObserver(() => {
    if (size.width === box.clientWidth && size.height === box.clientHeight) return;
    Object.assign(size, { width: box.clientWidth, height: box.clientHeight });
    onResize();
  }).observe(box);
  return size;
}

// The transform that shows these ranges of x and y as large as they fit.
export function fitted([[left, right], [top, bottom]], { width, height }) {
  const k = Math.min(
    (width - 2 * MARGIN) / (right - left || 1),
    (height - 2 * MARGIN) / (bottom - top || 1),
  );
  return d3.zoomIdentity
    .translate(width / 2, height / 2)
    .scale(k)
    .translate(-(left + right) / 2, -(top + bottom) / 2);
}

export function zoomable(svg, buttons, extent, onZoom) {
  const zoom = d3.zoom().scaleExtent(extent).clickDistance(4).on("zoom", eachFrame(onZoom));
  const controls = [
    ["+", "Zoom in", ["+", "="], () => zoom.scaleBy(svg, ZOOM)],
    ["−", "Zoom out", ["-"], () => zoom.scaleBy(svg, 1 / ZOOM)],
    ["↺", "Reset the view", ["0"], () => zoom.transform(svg, d3.zoomIdentity)],
  ];
  for (const [sign, name, , act] of controls) {
    const button = buttons.append("button").text(sign).on("click", act);
    button.attr("aria-label", name).attr("title", name);
  }
  svg.call(zoom).on("keydown", (event) => {
    const control = controls.find(([, , keys]) => keys.includes(event.key));
    if (event.ctrlKey || event.metaKey || event.altKey || !(control || MOVES[event.key])) return;
    event.preventDefault();
    if (control) return control[3]();
    const { k } = d3.zoomTransform(svg.node());
    zoom.translateBy(svg, ...MOVES[event.key].map((step) => (step * PAN) / k));
  });
  return zoom;
}

// A wheel sends events faster than a screen shows them.
function eachFrame(draw) {
  let waiting = false;
  return () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      draw();
    });
  };
}

export function layers(parent, names) {
  return Object.fromEntries(names.map((name) => [name, parent.append("g").attr("class", name)]));
}

// Gives each shape a tooltip to fill.
export function titled(shapes) {
  shapes.append("title");
  return shapes;
}
