// The clock, the headline figures, and whether the plan can be relied on.

import { inArea, state, update, watch } from "./store.js";
import { clock, minutes, whole } from "./wording.js";

export function startHeader() {
  watch(["now", "plan"], () => d3.select("#clock").text(clock(state.now, true)));
  watch(["plan", "speed"], showPlan);
  watch(["area"], showTrouble);
  d3.select("#moment").on("input", (event) => update({ now: Number(event.target.value) }));
}

export function showTrouble() {
  const { trouble, plan, report } = state;
  const missing = plan?.areas_missing.join(", ");
  const partial = missing && `No answer from area ${missing}: its orders stay as they were.`;
  const overfull = plan?.overfull.filter(inArea).map((place) => `Overfull: ${place.text}`) ?? [];
  const isOpen = (measure) => measure.status === "proposed" && inArea(measure);
  const open =
    plan?.measures.some(isOpen) &&
    "Measures are proposed. The plan doesn't have them until they are accepted.";
  const texts = trouble ? [trouble.text] : [partial, open, ...overfull].filter(Boolean);
  const warning = d3.select("#warning").classed("mild", !trouble).property("hidden", !texts.length);
  warning
    .selectChildren()
    .data(texts, String)
    .join((enter) => enter.append("p").text(String));
  const live = report ? "Report" : `Live · plan of ${clock(plan?.now ?? 0)}`;
  d3.select("#liveness")
    .text(trouble?.label ?? live)
    .attr("class", trouble ? "bad" : "good");
  d3.select("body").classed("troubled", Boolean(trouble));
}

// The rival is first come, first served. Passengers' delay is the measure wherever it is known.
function showSavings(plan) {
  const unit = Number.isFinite(plan.passenger_delay_first_come_min) ? "passenger" : "train";
  const [own, rival] = [plan[`${unit}_delay_min`], plan[`${unit}_delay_first_come_min`]];
  // The three figures must add up as they are shown.
  const shown = Math.max(own, rival) < 10 ? Number : Math.round;
  const saved = shown(rival) - shown(own);
  const share = rival ? ` · ${whole((100 * saved) / rival)}%` : "";
  const text = (figure, after = "") =>
    Number.isFinite(figure) ? minutes(shown(figure)) + after : "–";
  d3.select("#delay-unit").text(unit === "train" ? "Train delay" : "Passenger delay, estimated");
  d3.select("#delay-with").text(text(own));
  d3.select("#delay-first-come").text(text(rival));
  d3.select("#saved").text(text(rival === null ? NaN : saved, share));
}

function showPlan() {
  const { plan, speed } = state;
  const day = d3.utcFormat("%a %-d %b %Y")(new Date(plan.date));
  d3.select("body").classed("empty", false);
  d3.select("#day").text(speed === 1 ? day : `${day} · ${speed}× speed`);
  const unseen = plan.trains_unreported;
  const lacks = `The live feed lacks ${unseen} of the ${plan.trains_running} running trains.`;
  d3.select("#trains")
    .text(whole(plan.trains) + (unseen ? ` · ${whole(unseen)} unreported` : ""))
    .attr("title", unseen ? lacks : null);
  showSavings(plan);
  d3.select("#moment").attr("min", plan.now).attr("max", plan.until).property("value", state.now);
  document.title = state.report ? `Wissel report, ${day} ${clock(plan.now)}` : "Wissel";
  showTrouble();
}
