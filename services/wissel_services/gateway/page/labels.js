// Room for labels: first come, first served, so that none overlaps another.

const PADDING = 2;
const HEIGHT = 13;

const pen = document.createElement("canvas").getContext("2d");
const widths = new Map();

// Measured in bold, which no label exceeds.
export function textWidth(text) {
  if (!widths.has(text)) {
    if (widths.size > 20000) widths.clear();
    pen.font = `600 11px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(text, pen.measureText(text).width);
  }
  return widths.get(text);
}

export class Room {
  #taken = [];

  constructor(left, top, right, bottom) {
    Object.assign(this, { left, top, right, bottom });
  }

  // Keeps labels off a box, given by its centre and its size.
  reserve(x, y, width, height) {
    this.#taken.push({ x, y, width, height });
  }

  // Takes the first free spot, each {x, y} and perhaps an angle in degrees, for the text's centre.
  claim(text, spots) {
    const length = textWidth(text);
    for (const spot of spots) {
      const turn = ((spot.angle ?? 0) * Math.PI) / 180;
      const [cos, sin] = [Math.abs(Math.cos(turn)), Math.abs(Math.sin(turn))];
      const [width, height] = [length * cos + HEIGHT * sin, length * sin + HEIGHT * cos];
      if (this.#isFree(spot.x, spot.y, width + 2 * PADDING, height + 2 * PADDING)) {
        this.reserve(spot.x, spot.y, width, height);
        return { ...spot, text };
      }
    }
    return null;
  }

  #isFree(x, y, width, height) {
    const inside = x - width / 2 >= this.left && x + width / 2 <= this.right;
    if (!inside || y - height / 2 < this.top || y + height / 2 > this.bottom) return false;
    const hits = (box) =>
      2 * Math.abs(box.x - x) < box.width + width && 2 * Math.abs(box.y - y) < box.height + height;
    return !this.#taken.some(hits);
  }
}

// The spots right of, left of, above and below a point.
export function around(x, y, text, gap) {
  const width = textWidth(text);
  return [
    { x: x + width / 2 + gap, y, width, anchor: "start" },
    { x: x - width / 2 - gap, y, width, anchor: "end" },
    { x, y: y - HEIGHT / 2 - gap, width },
    { x, y: y + HEIGHT / 2 + gap, width },
  ];
}

// Text that is narrower than its spot keeps to the side of what it names.
export function drawLabels(layer, labels) {
  layer
    .selectAll("text")
    .data(labels)
    .join("text")
    .attr("class", (label) => `label ${label.look ?? ""}`)
    .attr("transform", ({ x, y, angle }) => `translate(${x},${y}) rotate(${angle ?? 0})`)
    .attr("text-anchor", ({ anchor }) => anchor ?? "middle")
    .attr("x", ({ anchor, width }) => (anchor ? width / (anchor === "end" ? 2 : -2) : 0))
    .text((label) => label.text);
}
