// A station's tracks with the trains that stand there, and those that come next.

import { showTrain } from "./focus.js";
import { staysAt } from "./railway.js";
import { state } from "./store.js";
import { clock, plural } from "./wording.js";

const NEXT_TRAINS = 6;
const SOURCES = {
  table: "from the stations table",
  map: "from the map",
  feed: "from the feed",
  timetable: "inferred from the timetable",
  assumed: "assumed",
};
const COLUMNS = ["Train", "To", "Arrives", "Leaves"];

export function buildBoard(board) {
  board.append("p").attr("class", "room");
  board.append("ul").attr("class", "tracks").attr("aria-label", "Tracks");
  const table = board.append("table");
  const head = table.append("thead").append("tr");
  head.selectAll("th").data(COLUMNS).join("th").text(String);
  table.append("tbody");
  const note = "The plan counts tracks as equal, and doesn't say which train takes which.";
  board.append("p").attr("class", "hint").text(note);
}

export function fillBoard(board, station) {
  const stays = staysAt(state.plan, station).filter(({ end }) => end >= state.now);
  const present = stays.filter(({ start }) => start <= state.now);
  const tracks = state.railway.room === "limited" ? station.tracks : null;
  const room = tracks ? `${plural(tracks, "track")}, ${SOURCES[station.source]}` : "Room unlimited";
  board.select(".room").text(`${room}. ${plural(present.length, "train")} here now.`);
  board
    .select(".tracks")
    .selectChildren()
    .data(d3.range(Math.max(tracks ?? 0, present.length)))
    .join("li")
    .attr("class", (at) => (!present[at] ? "free" : tracks && at >= tracks ? "over" : "taken"))
    .text((at) => (present[at] ? numbers(present[at]) : "free"));
  const rows = board
    .select("tbody")
    .selectChildren()
    .data(stays.slice(0, present.length + NEXT_TRAINS))
    .join("tr");
  rows.classed("here", (stay) => present.includes(stay));
  rows.on("click", (_, { enter, leave }) => showTrain((leave ?? enter).run));
  rows.selectChildren().data(cells).join("td").text(String);
}

function numbers({ enter, leave }) {
  return [...new Set([enter, leave].filter(Boolean).map(({ run }) => run.number))].join(" → ");
}

// A train that starts or ends here has one event for both ends of its stay.
function cells(stay) {
  const { enter, leave } = stay;
  const time = (event) => {
    const late = Math.floor(event.run.delays[event.at] / 60);
    return clock(event.run.times[event.at]) + (late > 0 ? ` +${late}` : "");
  };
  const [starts, ends] = [enter === leave && !enter.arrives, enter === leave && enter.arrives];
  return [
    numbers(stay),
    ends ? "ends here" : leave ? leave.run.destination.name : "",
    starts ? "" : enter ? time(enter) : "earlier",
    ends ? "" : leave ? time(leave) : "later",
  ];
}
