// The parts that the rows of several lists have.

import { sentence } from "./writing.js";

// A row with a deadline, a title, a text and details. A click gives `show` the row's item.
// Gives the place for the row's buttons.
export function buildCard(row, show) {
  const button = row.classed("card", true).append("button").attr("class", "show");
  button.on("click", () => show(row.datum()));
  const head = button.append("span").attr("class", "head");
  head.append("time").attr("title", "Decide by");
  head.append("small");
  head.append("strong");
  button.append("span").attr("class", "what");
  button.append("span").attr("class", "detail");
  const answers = row.append("div").attr("class", "answers");
  answers.append("span").attr("class", "tag");
  return answers;
}

// A button that answers for a row. `act` takes the row's item; a refusal shows in the row.
export function answerButton(parent, name, text, act) {
  const button = parent.append("button").attr("class", `answer ${name} live-only`).text(text);
  return button.on("click", onRow(act));
}

export function onRow(act) {
  return async (event) => {
    event.preventDefault();
    const row = d3.select(event.target.closest("li"));
    // By its second click, a double click may have another button under it.
    if (row.attr("aria-busy") || event.detail > 1) return;
    const hadFocus = row.node().contains(document.activeElement);
    row.attr("aria-busy", true);
    const reply = await act(row.datum());
    row.attr("aria-busy", null).style("height", null);
    row.select(".error").text(reply.error ? sentence(reply.error) : "");
    // The button that was pressed may be hidden now.
    if (hadFocus && reply.accepted) row.select(".show").node()?.focus({ preventScroll: true });
  };
}
