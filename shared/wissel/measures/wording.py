"""Putting measures into words."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from wissel.advice.changes import train_name
from wissel.advice.decisions import Decision
from wissel.clock import DAY_S, format_clock, format_timestamp
from wissel.measures.crossings import Blockage, lines_cut
from wissel.measures.planning import Measures
from wissel.measures.pricing import Price
from wissel.measures.proposing import Proposal
from wissel.measures.published import Measure, Package, PackageLine, Status, measure_id, package_id
from wissel.network.legs import Legs
from wissel.network.types import Train
from wissel.traffic.cuts import Cut, LineMeasures, Stop
from wissel.traffic.state import Traffic


class MeasuresWriter:
    """Words the measures of one step."""

    def __init__(
        self, legs: Legs, measures: Measures, decisions: Sequence[Decision], traffic: Traffic
    ) -> None:
        self._legs, self._proposals = legs, measures.proposals
        self._times, self._now = traffic.times, traffic.now
        refused = {decision.id for decision in decisions if decision.verdict == "reject"}
        proposed = (line for proposal in measures.proposals for line in proposal.lines)
        self._lines: dict[str, tuple[LineMeasures, Status]] = {
            line.id: (line, "proposed") for line in proposed if line.id not in refused
        }
        self._lines |= {line.id: (line, "accepted") for line in measures.in_force if line.cuts}

    def measures(self) -> list[Measure]:
        """Those that aren't long past, the most urgent first."""
        found = [each for line, status in self._lines.values() for each in self._of(line, status)]
        return sorted(found, key=lambda measure: (measure.by_s, measure.text))

    def packages(self, blockages: Mapping[str, Blockage], measures: list[Measure]) -> list[Package]:
        """One for each cause that has a proposal, or any of these measures."""
        proposals = {proposal.cause: proposal for proposal in self._proposals}
        shown = {measure.line for measure in measures}
        causes = [*proposals, *(line.cause for line, _ in self._lines.values() if line.id in shown)]
        packages = (
            self._package(c, proposals.get(c), blockages.get(c)) for c in dict.fromkeys(causes)
        )
        return [package for package in packages if package.lines or package.lines_cut]

    def _package(self, cause: str, proposal: Proposal | None, blockage: Blockage | None) -> Package:
        own = [(line, status) for line, status in self._lines.values() if line.cause == cause]
        lines = tuple(
            PackageLine(id=line.id, name=line.line, text=self._pattern(line), status=status)
            for line, status in own
        )
        if blockage is None:
            is_cancellation = own and not own[0][0].planned_for
            text = self._no_unit(own[0][0]) if is_cancellation else "The blockage is withdrawn."
            return Package(id=package_id(cause), cause=cause, text=text, lines=lines)
        price, waiting = (proposal.price, proposal.price_of_waiting) if proposal else (None, None)
        text, saved = self._blocked(blockage), None
        if proposal and lines and price and waiting:
            saved = round((waiting.passenger_delay_s - price.passenger_delay_s) / 60)
            who = "all" if len(lines) <= len(proposal.lines) else "the other lines"
            text += (
                f" Beside letting {who} wait, the measures {self._saving(saved, waiting)}, and"
                " trains over 30 minutes late go from"
                f" {waiting.late_trains} to {price.late_trains}."
            )
        elif not lines and proposal and not proposal.lines:
            text += " No measures were found that do better than letting the trains wait."
        return Package(
            id=package_id(cause),
            cause=cause,
            text=text,
            lines=lines,
            lines_cut=lines_cut(self._legs, blockage),
            saves_passenger_min=saved,
            late_trains=price.late_trains if price else None,
            late_trains_waiting=waiting.late_trains if waiting else None,
        )

    def _saving(self, minutes: int, waiting: Price) -> str:
        """Minutes are told only where a table of boardings gives them a scale."""
        share = 60 * minutes / max(waiting.passenger_delay_s, 1)
        if share < 0.01:
            return "cost passengers no more"
        if self._legs.passengers.counted:
            return f"save about {minutes:,} passenger minutes ({share:.0%})"
        return f"save about {share:.0%} of passengers' delay"

    def _blocked(self, blockage: Blockage) -> str:
        network, first = self._legs.network, blockage.restrictions[0]
        sections = (network.sections[index] for index in blockage.sections)
        ends = Counter(station for section in sections for station in (section.a, section.b))
        a, b = (network.stations[station].name for station, count in ends.items() if count == 1)
        what = (
            f"{a} - {b} is blocked" if first.track is None else f"One track of {a} - {b} is blocked"
        )
        if first.open_ended:
            return f"{what} from {_clock(first.start)}. No end is known: one more hour is assumed."
        return f"{what} from {_clock(first.start)} to {_clock(first.end)}."

    def _no_unit(self, line: LineMeasures) -> str:
        index, station = self._legs.by_key.get(line.cause), self._name(line.cuts[0].start)
        stopped = "its last trip" if index is None else train_name(self._legs.network.trains[index])
        return f"{line.line} has no unit at {station}, as {stopped} is cancelled."

    def _pattern(self, line: LineMeasures) -> str:
        """Such as `8 trains don't run between Meppel and Zwolle`."""
        stretches = Counter(
            tuple(sorted((self._name(cut.start), self._name(cut.end))))
            for cut in line.cuts
            if cut.legs(self._legs)
        )
        (usual, count), *others = stretches.most_common() or [(("", ""), 0)]
        verb = "train doesn't" if count == 1 else "trains don't"
        text = f"{line.line}: {count} {verb} run between {' and '.join(usual)}"
        return text + "".join(f", {n} between {' and '.join(ends)}" for ends, n in others) + "."

    def _of(self, line: LineMeasures, status: Status) -> Iterator[Measure]:
        legs, takers = self._legs, {cut.giver: cut for cut in line.cuts}
        for cut in line.cuts:
            if (span := cut.legs(legs)) is None:
                continue
            first, end = span
            taker = takers.get(cut.train)
            turns = taker is not None and taker.arrival == cut.start
            by_s = int(max(legs.scheduled[2 * first], self._times[2 * first - 1] * turns))
            if max(by_s, int(legs.scheduled[2 * end - 1])) < self._now - 1800:
                continue
            onward = taker.departure if taker and turns else None
            other = self._train(onward) if onward and onward.leg(legs) is not None else None
            train, stations = self._train(cut.start), legs.network.stations
            route = (legs.station[2 * first], *legs.station[2 * first + 1 : 2 * end : 2])
            yield Measure(
                id=measure_id(line, cut),
                kind="turn" if turns else "cancel",
                text=self._sentence(line, cut, taker, first),
                status=status,
                area=legs.network.areas[legs.section_area[legs.section[first]]],
                train=train.number,
                train_key=train.key,
                station=self._name(cut.start),
                to=self._name(cut.end),
                takes_over=other.number if other else None,
                takes_over_key=other.key if other else None,
                route=tuple(stations[index].id for index in route),
                line=line.id,
                package=package_id(line.cause),
                by=_clock(by_s),
                by_s=by_s,
                by_time=format_timestamp(legs.network.origin + by_s, legs.network.timezone),
            )

    def _sentence(self, line: LineMeasures, cut: Cut, taker: Cut | None, first: int) -> str:
        name = train_name(self._train(cut.start))
        start, end, onward = self._name(cut.start), self._name(cut.end), self._run_of(taker)
        if taker and taker.arrival == cut.start:
            text = f"Turn {name} at {start} (arrival {_clock(self._times[2 * first - 1])})"
            text += f", to leave as {onward}." if onward else "."
            text += f" It is cancelled from there to {end}."
        else:
            text = (
                f"Cancel {name} from {start} ({_clock(self._legs.scheduled[2 * first])}) to {end}."
            )
            if not line.planned_for and cut is line.cuts[0]:
                text += f" It has no unit at {start}."
            text += onward and f" Its unit leaves as {onward}."
        if cut.departure and cut.departure.train == cut.train:
            text += f" It runs on from {end}"
            if cut.arrival and cut.arrival.train in self._legs.by_key:
                text += f" with the unit of {self._train(cut.arrival).number}"
            text += "."
        return text

    def _run_of(self, taker: Cut | None) -> str:
        """The departure that a cut needs a unit for, such as `Sprinter 6025 of 08:42`."""
        stop = taker.departure if taker else None
        if stop is None or (leg := stop.leg(self._legs)) is None:
            return ""
        return f"{train_name(self._train(stop))} of {_clock(self._legs.scheduled[2 * leg])}"

    def _train(self, stop: Stop) -> Train:
        return self._legs.network.trains[self._legs.by_key[stop.train]]

    def _name(self, stop: Stop) -> str:
        return next(
            (s.name for s in self._legs.network.stations if s.id == stop.station), stop.station
        )


def _clock(time: int) -> str:
    return format_clock(time % DAY_S, seconds=False)
