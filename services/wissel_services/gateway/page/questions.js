// What the page asks before it makes a change.

import { minutes } from "./wording.js";
import { write } from "./writing.js";

// First come, first served lets a connection wait as long.
const COSTLY_MIN = 3;

// `choices` maps values to their buttons' texts. Gives the value, or "" if the user cancels.
export function choose(title, text, choices) {
  const dialog = d3.select("#question");
  dialog.select("h2").text(title);
  dialog.select("p").text(text);
  dialog
    .select(".actions")
    .selectChildren()
    .data([...Object.entries(choices), ["", "Cancel"]])
    .join("button")
    .attr("value", ([value]) => value)
    .classed("primary", (_, at) => at === 0)
    .text(([, name]) => name);
  dialog.property("returnValue", "").node().showModal();
  // The key that sent the form mustn't answer the question too.
  dialog.select("button:last-child").node().focus();
  return new Promise((resolve) => dialog.on("close", () => resolve(dialog.node().returnValue)));
}

// Prices a decision that holds a train, and asks first if it is costly. Gives {accepted}, or the
// gateway's refusal.
export async function agreesToPrice(decision) {
  const reply = await write("POST", "decisions", { ...decision, preview: true });
  if (!reply.accepted || reply.price.train_delay_min <= COSTLY_MIN) return reply;
  const cost = minutes(reply.price.train_delay_min);
  const text = `It adds ${cost} of train delay, even after other trains have been put in a better order.`;
  return { accepted: Boolean(await choose("This hold is costly", text, { hold: "Hold anyway" })) };
}
