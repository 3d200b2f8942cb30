// Lists that change under the user's hands without losing the keyboard's place.

import { sentence } from "./writing.js";

// Joins items to rows by id. `build` fills new rows.
export function joinRows(list, items, build) {
  const active = document.activeElement;
  const place = list
    .selectChildren()
    .nodes()
    .findIndex((row) => row.contains(active));
  const rows = list
    .selectChildren("li")
    .data(items, (item) => item.id)
    .join((enter) => {
      const added = enter.append("li").call(build);
      added.append("p").attr("class", "error").attr("role", "alert");
      return added;
    });
  if (place >= 0 && document.activeElement !== active) {
    const heir = rows.nodes()[Math.min(place, items.length - 1)]?.querySelector("button");
    const tab = document.querySelector("[role=tab][aria-selected=true]");
    (active.isConnected ? active : (heir ?? tab)).focus({ preventScroll: true });
  }
  return rows;
}

// A click handler for a row's button. `act` takes the row's item; a refusal shows in the row.
export function onRow(act) {
  return async (event) => {
    const row = d3.select(event.target.closest("li"));
    // By its second click, a double click may have another row under it.
    if (row.attr("aria-busy") || event.detail > 1) return;
    row.attr("aria-busy", true);
    const reply = await act(row.datum());
    row.attr("aria-busy", null);
    row.select(".error").text(reply.accepted ? "" : sentence(reply.error));
  };
}
