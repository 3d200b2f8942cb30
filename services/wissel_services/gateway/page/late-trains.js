// The trains that are late now, the latest first.

import { showTrain } from "./focus.js";
import { steadyList, withArrowKeys } from "./lists.js";
import { whereabouts } from "./railway.js";
import { inArea, state, watch } from "./store.js";
import { showCount } from "./tabs.js";
import { lateness, placeOf } from "./wording.js";

const show = steadyList("#late-list", build, fill);
const setTabStop = withArrowKeys("#late-list");

export function startLateTrains() {
  watch(["plan", "focus", "minute", "tab"], draw);
  watch(["area"], () => draw({ afresh: true }));
}

function draw(options) {
  const least = state.plan.punctuality.within_s;
  const late = state.plan.runs.flatMap((run) => {
    const where = whereabouts(run, state.now);
    if (!where || where.delay < least) return [];
    const section = where.from.ways.get(where.to) ?? [...where.from.ways.values()][0];
    return [{ id: run.key, run, where, area: state.railway.areas[section.area] }];
  });
  const trains = d3.sort(late.filter(inArea), ({ where }) => -where.delay);
  showCount("late", trains.length);
  if (state.tab !== "late") return;
  show(trains, options);
  setTabStop();
  d3.select("#no-late").text(trains.length ? "" : `No train is ${least / 60} min late or more.`);
}

function build(row) {
  const button = row.attr("class", "card").append("button").attr("class", "show");
  button.on("click", () => showTrain(row.datum().run));
  const head = button.append("span").attr("class", "head");
  head.append("b");
  head.append("strong");
  button.append("span").attr("class", "detail");
}

function fill(row, { run, where }) {
  const outlook = `${run.stations.at(-1).name} ${lateness(run.delays.at(-1))}`;
  row.classed("chosen", run.key === state.focus.train);
  row.select("b").text(`+${Math.floor(where.delay / 60)}`);
  row.select("strong").text(`${run.name} to ${run.ends[1].name}`);
  row.select(".detail").text(`${placeOf(where)}. Expected at ${outlook}.`);
}
