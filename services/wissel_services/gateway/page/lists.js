// Lists that follow the plan, but never move a row under the pointer or lose the keyboard's place.

import { plural } from "./wording.js";

// A pointer that was left on a list mustn't keep it from following the plan for ever.
const REST_MS = 30000;
const STEPS = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" };

// Gives a function that shows items, each with an `id`. `build(row, item)` makes a row's parts, and
// `fill(row, item)` updates them. While the pointer is on the list, a row whose item has gone stays
// with the class `gone`, and new rows join at the end. `afresh` is for changes that the user made.
export function steadyList(selector, build, fill) {
  const list = d3.select(selector);
  let [wanted, pointed, resting] = [[], false, undefined];

  const show = (items, { afresh = false } = {}) => {
    wanted = items;
    const steady = pointed && !afresh;
    const current = new Map(items.map((item) => [keyOf(item), item]));
    const before = steady ? list.selectChildren().data() : [];
    const known = new Set(before.map(keyOf));
    const added = items.filter((item) => !known.has(keyOf(item)));
    const kept = before.map((item) => current.get(keyOf(item)) ?? item);
    pinHeights(list, steady);
    joinRows(list, [...kept, ...added], build).each(function (item) {
      const gone = !current.has(keyOf(item));
      const row = d3.select(this).classed("gone", gone);
      row.classed("new", steady && (row.classed("new") || !known.has(keyOf(item))));
      fill(row, item);
      row.selectAll(".answer:not(.undo)").property("disabled", gone);
    });
    if (pointed) tellOfNewRows(list.selectAll(".new:not(.gone)").size());
  };
  const release = () => {
    clearTimeout(resting);
    if (!pointed) return;
    pointed = false;
    tellOfNewRows(0);
    show(wanted);
  };
  list.on(
    "pointerenter pointermove wheel",
    (event) => {
      pointed = true;
      list.classed("resting", false);
      event.target.closest("li")?.style.removeProperty("height");
      clearTimeout(resting);
      resting = setTimeout(() => {
        list.classed("resting", true);
        release();
      }, REST_MS);
    },
    { passive: true },
  );
  // A finger leaves after every tap.
  list.on("pointerleave", (event) => event.pointerType === "touch" || release());
  list.on("click", (event) => event.target.closest("li")?.style.removeProperty("min-height"));
  return show;
}

// The arrow keys move through a list, and Tab visits one row only, so that a long list doesn't
// stand between the keyboard and the map. Gives a function to call after the rows have changed.
export function withArrowKeys(selector) {
  const list = d3.select(selector);
  const setTabStop = () => {
    const rows = ["li:focus-within", ".chosen", "li"].map((each) => list.select(each).node());
    const current = rows.find(Boolean);
    list.selectAll("button").attr("tabindex", (_, at, all) => (current.contains(all[at]) ? 0 : -1));
  };
  list.on("focusin", setTabStop).on("keydown", (event) => {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    const next = event.target.closest("li")[STEPS[event.key]]?.querySelector("button");
    next?.focus();
    if (next?.matches(".show")) next.click();
  });
  return setTabStop;
}

// One id can be in a history twice.
function keyOf(item) {
  return item.row ?? item.id;
}

// Only the row under the pointer may grow. Its buttons are at its top, so they stay.
function pinHeights(list, steady) {
  const rows = list.selectChildren().nodes();
  const heights = rows.map((row) => (steady ? `${row.getBoundingClientRect().height}px` : ""));
  rows.forEach((row, at) => {
    row.style.minHeight = heights[at];
    row.style.height = row.matches(":hover") ? "" : heights[at];
  });
}

function joinRows(list, items, build) {
  const active = document.activeElement;
  const place = list
    .selectChildren()
    .nodes()
    .findIndex((row) => row.contains(active));
  const rows = list
    .selectChildren()
    .data(items, keyOf)
    .join((enter) =>
      enter.append("li").each(function (item) {
        build(d3.select(this), item);
        d3.select(this).append("p").attr("class", "error").attr("role", "alert");
      }),
    );
  if (place >= 0 && document.activeElement !== active) {
    const heir = rows.nodes()[Math.min(place, items.length - 1)]?.querySelector("button");
    const tab = document.querySelector("[role=tab][aria-selected=true]");
    (active.isConnected ? active : (heir ?? tab)).focus({ preventScroll: true });
  }
  return rows;
}

function tellOfNewRows(count) {
  const text = `${plural(count, "new row")} at the end. Move the pointer off the list to sort it.`;
  d3.select("#new-rows").text(count ? text : "");
}
