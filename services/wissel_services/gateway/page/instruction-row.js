// An instruction as a row, among those that stand or in the history.

import { isPast } from "./railway.js";
import { state } from "./store.js";
import { countdown } from "./wording.js";

const URGENT_S = 180;
const MOST_MINUTES = 6;

export function fillInstruction(row, instruction) {
  const { by, by_s, station, what, id } = instruction;
  const [past, focused] = [isPast(instruction), state.focus.instruction];
  const chosen = focused?.id === id && focused.row === instruction.row;
  row.classed("chosen", chosen).classed("urgent", !past && by_s - state.now < URGENT_S);
  row.select(".show").attr("aria-pressed", chosen);
  row.select("time").text(by);
  row.select("small").text(past ? "" : countdown(by_s - state.now));
  row.select("strong").text(station);
  row.select(".what").text(what);
  row.select(".detail").text(detail(instruction));
}

// A long departure order gives the minutes of its first trains only.
function detail({ trains, unreported, area, provisional }) {
  const minutes = d3
    .sort(trains, (each) => trains.length > MOST_MINUTES && each.time_s)
    .map(({ train, gains_min }) => [train, Math.round(Math.abs(gains_min)), gains_min > 0])
    .filter(([, count]) => count)
    .map(([train, count, gains]) =>
      [train, gains ? "gains" : "loses", count, "min"].join("\u00a0"),
    );
  const unsure = unreported.length && `Not in the live feed: ${unreported.join(", ")}`;
  const where = state.railway.areas.length > 1 && `area\u00a0${area}`;
  const rest = minutes.splice(MOST_MINUTES).length;
  const more = rest && `and\u00a0${rest}\u00a0more`;
  return [provisional && "Provisional", unsure, ...minutes, more, where].filter(Boolean).join(" · ");
}
