// Starts the views, and feeds them from the gateway or from the data in a report.

import { startCard } from "./card.js";
import { startCorridorBar } from "./corridor-bar.js";
import { startDecisions } from "./decisions.js";
import { startDiagram } from "./diagram.js";
import { startDisturbances } from "./disturbances.js";
import { startFigures } from "./figures.js";
import { showMeasures } from "./focus.js";
import { startCompletion } from "./forms.js";
import { showTrouble, startHeader } from "./header.js";
import { startHistory } from "./history.js";
import { startInstructions } from "./instructions.js";
import { startLateTrains } from "./late-trains.js";
import { follow, show } from "./live.js";
import { startMap } from "./map.js";
import { startMeasures } from "./measures.js";
import { state, update } from "./store.js";
import { startTabs } from "./tabs.js";

const report = document.querySelector("#report");
document.body.classList.add(report ? "report" : "live");
update({ report: Boolean(report) });

startHeader();
startTabs();
startCompletion();
startInstructions();
startMeasures();
startLateTrains();
startHistory();
startDecisions();
startDisturbances();
startCard();
startCorridorBar();
startMap();
startDiagram();
startFigures();

if (report) {
  const { network, plan, disturbances, decisions } = JSON.parse(report.textContent);
  update({ disturbances, decisions });
  show(plan, network);
  const first = state.plan.packages.find(({ measures }) => measures.length);
  if (first) {
    update({ tab: "measures" });
    showMeasures(first.id);
  }
} else {
  follow(showTrouble);
}
