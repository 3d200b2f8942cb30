// Colours that the colour-blind can tell apart. Delay also shows in a train's size.

// From Paul Tol's muted scheme. With more areas than colours, they repeat.
const AREAS = ["#332288", "#999933", "#88ccee", "#aa4499", "#44aa99", "#117733", "#8c96a3"];

export const DELAYS = [
  { from: 0, name: "On time", fill: "#ffffff", size: 0.62 },
  { from: 60, name: "1–3", fill: "#ffe066", size: 0.9 },
  { from: 180, name: "3–10", fill: "#f58518", size: 1.15 },
  { from: 600, name: "10+ min late", fill: "#9e0b1f", size: 1.4 },
];
export const TRAIN_SHAPE = "M7 0L-5 5L-2.5 0L-5 -5Z";

export function areaColour(index) {
  return AREAS[index % AREAS.length];
}

export function delayClass(seconds) {
  return DELAYS.findLast(({ from }) => seconds >= from) ?? DELAYS[0];
}
