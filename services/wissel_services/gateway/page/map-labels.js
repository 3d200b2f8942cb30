// Names on the map: what is picked first, then the busiest stations, then trains' numbers.

import { Room, around, drawLabels } from "./labels.js";
import { shortened, trainLabel } from "./wording.js";

const PIXELS_PER_NAME = 10000;
// A name that hid more stations than this would seem to belong to one of them.
const MOST_HIDDEN = 2;
// The busiest few are named all the same: they lie where stations are densest.
const HUBS = 3;

// Stations, trains and signs each have their `point` on the screen.
export function labelMap(layer, { width, height }, { stations, trains, signs, detailed }) {
  const room = new Room(0, 0, width, height);
  const labels = [];
  const add = (text, spots, look) => {
    const claimed = room.claim(text, spots);
    if (claimed) labels.push({ ...claimed, look });
    return claimed;
  };
  const number = ({ run, delay, point }, look, gap) => {
    const text = trainLabel(run, delay);
    add(text, around(...point, text, gap), look);
  };
  const name = ({ station, point, chosen }, isHub = true) => {
    const text = shortened(station.name, chosen ? 28 : 22);
    const hidden = (spot) => d3.sum(stations, (other) => covers(spot, other.point));
    const spots = d3.sort(around(...point, text, chosen ? 12 : 7), hidden);
    const clear = spots.filter((spot) => isHub || hidden(spot) <= MOST_HIDDEN);
    return add(text, clear, chosen ? "strong" : "");
  };

  const picked = trains.filter((train) => train.chosen);
  for (const { point } of [...signs, ...picked]) room.reserve(...point, 14, 14);
  stations.filter(({ chosen }) => chosen).forEach((each) => name(each));
  picked.forEach((train) => number(train, "train strong", 13));

  const most = ((detailed ? 2.5 : 1) * width * height) / PIXELS_PER_NAME;
  const others = d3.sort(
    stations.filter(({ chosen }) => !chosen),
    ({ station }) => -station.weight,
  );
  const named = [];
  for (const each of others.slice(0, 6 * most)) {
    if (named.length >= most) break;
    const crowds = ({ point }) =>
      Math.hypot(point[0] - each.point[0], point[1] - each.point[1]) < 22;
    if (named.some(crowds) || labels.some((label) => covers(label, each.point))) continue;
    if (name(each, others.indexOf(each) < HUBS)) {
      named.push(each);
      room.reserve(...each.point, 4, 4);
    }
  }

  for (const { point } of trains) room.reserve(...point, 10, 10);
  for (const train of trains) {
    if (!train.chosen && detailed) number(train, "train", 10);
  }
  const dots = layer.named.selectAll("circle").data(named).join("circle").attr("r", 2.6);
  dots.attr("transform", ({ point }) => `translate(${point})`);
  drawLabels(layer.labels, labels);
}

function covers({ x, y, width }, point) {
  return Math.abs(point[0] - x) < width / 2 + 2 && Math.abs(point[1] - y) < 8;
}
