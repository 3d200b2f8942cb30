// What the dispatcher has decided, and the form that holds a connection.

import { drawFields, onSubmit } from "./forms.js";
import { joinRows, onRow } from "./lists.js";
import { state, watch } from "./store.js";
import { VERDICTS } from "./wording.js";
import { remove, tell, write } from "./writing.js";

const FIELDS = [
  { name: "train", label: "Train that waits", list: "train-names" },
  { name: "feeder", label: "Waits for train", list: "train-names" },
  { name: "station", label: "At station", list: "station-names", wide: true },
];

export function startDecisions() {
  const form = d3.select("#hold-form");
  drawFields(form, FIELDS);
  onSubmit(form, async (values) => {
    const reply = await write("POST", "decisions", { verdict: "hold", ...values });
    if (reply.accepted) {
      form.node().reset();
      tell("The connection is held.", () => remove("decisions", reply.id));
    }
    return reply;
  });
  watch(["decisions", "plan"], draw);
}

function draw() {
  const rows = joinRows(d3.select("#decision-list"), d3.reverse(state.decisions), (row) => {
    row.append("p").attr("class", "text");
    const foot = row.append("div").attr("class", "foot");
    foot.append("span").attr("class", "tag");
    foot.append("span").attr("class", "lapsed");
    const undo = onRow((decision) => remove("decisions", decision.id));
    foot.append("button").attr("class", "live-only").text("Undo").on("click", undo);
  });
  rows.attr("data-verdict", (decision) => decision.verdict);
  rows.select(".text").text((decision) => decision.text);
  rows.select(".tag").text((decision) => VERDICTS[decision.verdict]);
  const lapsed = ({ id }) => (state.plan.lapsed.includes(id) ? "Can no longer be kept" : "");
  rows.select(".lapsed").text(lapsed);
  d3.select("#no-decisions").property("hidden", state.decisions.length > 0);
}
