// Starts the views, and feeds them from the gateway or from the data in a report.

import { startAdvice } from "./advice.js";
import { startCard } from "./card.js";
import { startCorridorBar } from "./corridor-bar.js";
import { startDecisions } from "./decisions.js";
import { startDiagram } from "./diagram.js";
import { startDisturbances } from "./disturbances.js";
import { startFigures } from "./figures.js";
import { startCompletion } from "./forms.js";
import { showTrouble, startHeader } from "./header.js";
import { follow, show } from "./live.js";
import { startMap } from "./map.js";
import { update } from "./store.js";
import { startTabs } from "./tabs.js";

const report = document.querySelector("#report");
document.body.classList.add(report ? "report" : "live");
update({ report: Boolean(report) });

startHeader();
startTabs();
startCompletion();
startAdvice();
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
} else {
  follow(showTrouble);
}
