// Choosing the diagram's corridor, and the line above it that says what it shows.

import { corridorBetween } from "./corridors.js";
import { focusedInstruction } from "./focus.js";
import { isPast, stationNamed } from "./railway.js";
import { state, update, watch } from "./store.js";

const form = d3.select("#corridor");
const caption = d3.select("#caption");

export function startCorridorBar() {
  form.on("submit change", (event) => {
    event.preventDefault();
    if (state.plan) readForm();
  });
  form.selectAll("input").on("focus", (event) => event.target.select());
  d3.select("#direction").on("change", (event) => update({ direction: +event.target.value }));
  watch(["direction"], () => d3.select("#direction").property("value", state.direction));
  watch(["corridor"], () => {
    const ends = [state.corridor[0], state.corridor.at(-1)];
    form
      .selectAll("input")
      .data(ends)
      .property("value", (station) => station?.handle ?? "");
    form.selectAll("input").attr("aria-invalid", null);
  });
  watch(["corridor", "focus"], drawCaption);
  watch(["plan"], () => caption.classed("error") || drawCaption());
}

export function showCorridor(from, to) {
  if (from === to) return refuse("A corridor needs two different stations.");
  const corridor = corridorBetween(state.plan, from, to);
  if (!corridor) return refuse(`No line joins ${from.name} and ${to.name}.`);
  return update({
    corridor,
    direction: 0,
    ...((state.focus.instruction || state.focus.measures) && { focus: {} }),
  });
}

function readForm() {
  const inputs = form.selectAll("input").nodes();
  const ends = inputs.map((input) => stationNamed(state.railway, input.value));
  form.selectAll("input").attr("aria-invalid", (_, at) => !ends[at] || null);
  const unknown = inputs.find((_, at) => !ends[at]);
  if (unknown) refuse(`No station is called “${unknown.value}”.`);
  else showCorridor(...ends);
}

function refuse(text) {
  caption.attr("class", "error").text(text);
}

function drawCaption() {
  const { instruction, measures } = state.focus;
  const { packages, measures: all } = state.plan;
  const parts = [...packages, ...packages.flatMap(({ lines }) => lines), ...all];
  const current = focusedInstruction() ?? parts.find(({ id }) => id === measures);
  const gone = instruction && `No longer asked: ${instruction.what}`;
  const past =
    instruction && current && isPast(current) && `Expired at ${current.by}: ${current.what}`;
  const plain =
    "Time runs to the right. Click a line for its train, a diamond for its instruction.";
  const text = past || (current?.text ?? gone ?? plain);
  caption.attr("class", current ? "advised" : "hint");
  if (caption.text() !== text) caption.text(text);
}
