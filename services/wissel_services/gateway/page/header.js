// The clock, the headline figures, and whether the plan can be relied on.

import { state, update, watch } from "./store.js";
import { clock, minutes, whole } from "./wording.js";

export function startHeader() {
  watch(["now", "plan"], () => d3.select("#clock").text(clock(state.now, true)));
  watch(["plan", "speed"], showPlan);
  d3.select("#moment").on("input", (event) => update({ now: Number(event.target.value) }));
}

export function showTrouble() {
  const { trouble, plan, report } = state;
  const missing = plan?.areas_missing.join(", ");
  const partial = missing && `No answer from area ${missing}: its orders stay as they were.`;
  const overfull = (plan?.overfull ?? []).map((place) => `Overfull: ${place.text}`);
  const text = trouble?.text ?? [partial, ...overfull].filter(Boolean).join(" ");
  const warning = d3.select("#warning").classed("mild", !trouble).property("hidden", !text);
  if (warning.text() !== text) warning.text(text);
  const live = report ? "Report" : `Live · plan of ${clock(plan?.now ?? 0)}`;
  d3.select("#liveness")
    .text(trouble?.label ?? live)
    .attr("class", trouble ? "bad" : "good");
  d3.select("body").classed("troubled", Boolean(trouble));
}

function showPlan() {
  const { plan, speed } = state;
  const without = plan.delay_without_control_min;
  // The three figures must add up as they are shown.
  const shown = without < 10 ? Number : Math.round;
  const saved = shown(without) - shown(plan.delay_min);
  const share = without ? ` · ${whole((100 * saved) / without)}%` : "";
  const day = d3.utcFormat("%a %-d %b %Y")(new Date(plan.date));
  d3.select("body").classed("empty", false);
  d3.select("#day").text(speed === 1 ? day : `${day} · ${speed}× speed`);
  const unseen = plan.trains_unreported;
  const lacks = `The live feed lacks ${unseen} of the ${plan.trains_running} running trains.`;
  d3.select("#trains")
    .text(whole(plan.trains) + (unseen ? ` · ${whole(unseen)} unreported` : ""))
    .attr("title", unseen ? lacks : null);
  d3.select("#delay-without").text(minutes(without));
  d3.select("#delay-with").text(minutes(plan.delay_min));
  d3.select("#saved").text(minutes(saved) + share);
  d3.select("#moment").attr("min", plan.now).attr("max", plan.until).property("value", state.now);
  document.title = state.report ? `Wissel report, ${day} ${clock(plan.now)}` : "Wissel";
  showTrouble();
}
