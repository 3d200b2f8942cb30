// The lists share one panel, and the choice of an area.

import { state, update, watch } from "./store.js";

const tabs = d3
  .selectAll("[role=tab]")
  .datum((_, at, all) => all[at].getAttribute("aria-controls"));
const names = tabs.data();
const STEPS = { ArrowRight: 1, ArrowLeft: names.length - 1 };

export function startTabs() {
  tabs.on("click", (_, tab) => update({ tab }));
  tabs.on("keydown", (event, from) => {
    if (!(event.key in STEPS)) return;
    const tab = names[(names.indexOf(from) + STEPS[event.key]) % names.length];
    update({ tab });
    document.querySelector(`#tab-${tab}`).focus();
  });
  d3.select("#area").on("change", (event) => update({ area: event.target.value }));
  watch(["railway"], drawAreas);
  watch(["tab"], draw);
  draw();
}

// The number on a tab. It stands out if the list waits for an answer.
export function showCount(tab, count, waits = false) {
  d3.select(`#tab-${tab} b`).text(count).classed("waits", waits);
}

function draw() {
  tabs.attr("aria-selected", (tab) => tab === state.tab);
  tabs.attr("tabindex", (tab) => (tab === state.tab ? 0 : -1));
  for (const name of names) d3.select(`#${name}`).property("hidden", name !== state.tab);
}

function drawAreas() {
  const select = d3.select("#area");
  const options = select
    .selectAll("option")
    .data(["", ...state.railway.areas])
    .join("option");
  options.attr("value", (area) => area).text((area) => area || "All");
  select.property("value", state.area);
}
