// The three lists share one panel.

import { state, update, watch } from "./store.js";

const TABS = ["advice", "decisions", "disturbances"];
const STEPS = { ArrowRight: 1, ArrowLeft: TABS.length - 1 };

export function startTabs() {
  const tabs = d3.selectAll("[role=tab]").data(TABS);
  tabs.on("click", (_, tab) => update({ tab }));
  tabs.on("keydown", (event, from) => {
    if (!(event.key in STEPS)) return;
    const tab = TABS[(TABS.indexOf(from) + STEPS[event.key]) % TABS.length];
    update({ tab });
    document.querySelector(`#tab-${tab}`).focus();
  });
  const draw = () => {
    const counts = { ...state, advice: state.plan?.advice ?? [] };
    tabs.attr("aria-selected", (tab) => tab === state.tab);
    tabs.attr("tabindex", (tab) => (tab === state.tab ? 0 : -1));
    tabs.select("b").text((tab) => counts[tab].length);
    d3.selectAll("[role=tabpanel]")
      .data(TABS)
      .property("hidden", (tab) => tab !== state.tab);
  };
  watch(["tab", "plan", "decisions", "disturbances"], draw);
  draw();
}
