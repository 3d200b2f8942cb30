"""The places of a network, and the stays that its timetable plans in them.

A place has a number of equal tracks, and a stay takes one of them between two events. A station
is one place, unless it has just the tracks of its line: then each track is a place of its own, so
that nothing overtakes there. Each track of a section is a place too, for each direction.
"""

from typing import TYPE_CHECKING, Final

import numpy as np

from wissel.arrays import Flags, Ints

if TYPE_CHECKING:
    from wissel.network.legs import Legs

MARGIN_S: Final = 30
"""From one train's leaving a station's track to the next one's entering it."""
SHUNTING_S: Final = 30 * 60
"""Rolling stock that is planned to wait this long for its next trip is put in a siding."""
SHUNTING_MIDWAY_S: Final = 90 * 60
"""The same for a train that is cut short, at a station that may have no siding at hand."""
RUNNING_S_A_TRAIN: Final = 120
"""A track of a section holds a train for each so many seconds of running, or part of them."""
LANES: Final = 64
"""More than any section has tracks."""


def visits(legs: "Legs", running: Flags, turnarounds: Ints) -> Ints:
    """A row (enter, leave) for each stay at a station, of the legs that are `running`.

    A train stays from its arrival to its departure, or to the departure of its stock's next trip.
    One that starts comes from a siding, and one that ends goes to one, so that both events are
    the same. Portions that run coupled count once, by the events of the first.
    """
    own = np.flatnonzero(running)
    onward = 2 * own[running[own - 1] & ~legs.starts[2 * own]]
    turns = turnarounds[running[turnarounds[:, 0] >> 1] & running[turnarounds[:, 1] >> 1], :2]
    is_here = legs.station[turns[:, 0]] == legs.station[turns[:, 1]]
    is_midway = ~(np.append(legs.starts, True)[turns[:, 0] + 1] & legs.starts[turns[:, 1]])
    stands_s = np.diff(legs.scheduled[turns])[:, 0]
    turns = turns[is_here & (stands_s < np.where(is_midway, SHUNTING_MIDWAY_S, SHUNTING_S))]
    rows = np.concatenate([np.column_stack([onward - 1, onward]), turns])
    leader = legs.leaders(running)
    rows = 2 * leader[rows >> 1] + (rows & 1)
    alone = np.zeros(2 * legs.count, np.bool_)
    alone[2 * leader[own]] = alone[2 * leader[own] + 1] = True
    alone[rows.ravel()] = False
    keys = np.sort(
        np.concatenate([rows[:, 0] << 32 | rows[:, 1], np.flatnonzero(alone) * (2**32 + 1)])
    )
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def occupancy(place: Ints, enter: Ints, end: Ints) -> Ints:
    """For each stay, how many are in its place when it enters, itself included.

    A stay has its track from the time `enter` until just before the time `end`.
    """
    entering, ending = (place << 34) + enter, np.sort((place << 34) + end)
    # Numbers are found much sooner when they are looked up in order.
    order, present = np.argsort(entering), np.empty(len(place), np.int64)
    entering = entering[order]
    present[order] = entering.searchsorted(entering, "right") - ending.searchsorted(
        entering, "right"
    )
    return present


class Layout:
    """How the lines meet at each station, and the tracks that the timetable needs there."""

    def __init__(self, legs: "Legs") -> None:
        self._legs, network = legs, legs.network
        count = len(network.stations)
        ends = np.array([(s.a, s.b) for s in network.sections], np.int64).reshape(-1, 2)
        station, tracks = ends.ravel(), np.repeat(legs.section_tracks, 2)
        self.line_tracks = np.zeros(count, np.int64)
        """For each station, the tracks of its widest section."""
        np.maximum.at(self.line_tracks, station, tracks)
        self.is_plain: Flags = (np.bincount(station, minlength=count) == 2) & (
            np.bincount(station, tracks, count) == 2 * self.line_tracks
        )
        """Whether one line runs through, with as many tracks on either side."""
        self.runs_back: Flags = legs.station[0::2] != ends[legs.section, 0]
        """For each leg, whether it runs from its section's `b` to its `a`."""
        # A station numbers its tracks as its first section does. The other may count the other way.
        first_end = np.full(count, len(station))
        np.minimum.at(first_end, station, np.arange(len(station)))
        end = 2 * np.repeat(legs.section, 2) + (
            np.repeat(self.runs_back, 2) ^ (np.arange(2 * legs.count) & 1)
        )
        first = first_end[legs.station]
        self._is_mirrored: Flags = (end != first) & (end % 2 == first % 2)

        self.visits = visits(legs, ~legs.added, legs.turnarounds)
        """Those of the timetable."""
        enter, leave = legs.scheduled[self.visits].T
        at = legs.station[self.visits[:, 0]]
        self.needed = _most(at, occupancy(at, enter, leave + 1), count)
        """For each station, the most trains that the timetable has there at once."""
        lane = at * LANES + self.lane(self.visits[:, 0], legs.track)
        self.keeps_lanes: Flags = _most(at, occupancy(lane, enter, leave + 1), count) <= 1
        """Whether it never has two trains there that came on the same track."""

    def lane(self, events: Ints, track: Ints) -> Ints:
        """The line's track at each event's station, if each leg takes its `track`."""
        own = track[events // 2]
        mirrored = np.where(self._is_mirrored[events], own ^ 1, own)
        return np.where(mirrored < self.line_tracks[self._legs.station[events]], mirrored, own)


class Room:
    """The places of a network whose room is limited.

    A place has a code. That of a station, or of one track of it, is `LANES` times the station's
    index, plus the track. The codes of sections come after those.
    """

    def __init__(self, legs: "Legs") -> None:
        self._legs, stations = legs, legs.network.stations
        layout = self._layout = Layout(legs)
        stated = np.array([station.tracks or 1 for station in stations], np.int64)
        self._by_lane: Flags = layout.is_plain & (stated == layout.line_tracks) & layout.keeps_lanes
        self._station_tracks = np.where(self._by_lane, 1, np.maximum(stated, layout.needed))
        self.has_one_track: Flags = self._station_tracks == 1
        """Whether each of a station's places is a single track."""
        self.has_no_passing: Flags = self.has_one_track | (
            layout.is_plain & (stated == layout.line_tracks)
        )
        """Whether no train can pass another there, unless the timetable itself has it do so."""
        self.has_crossover: Flags = np.array([bool(s.crossover) for s in stations], np.bool_)
        self.lets_meet: Flags = self.has_crossover & (stated > 1)
        """Whether a train on the wrong track can meet an opposing one at each station."""
        self._names: dict[int, str] = {}
        self._first_section_code = LANES * len(stations)
        self._section_tracks = self._trains_a_section()
        self.margin = self._margins()
        """For each event, the margin of a stay at a station that it ends."""

    def at_stations(self, rows: Ints, track: Ints) -> Ints:
        """The place of each stay (enter, leave) at a station, if each leg takes its `track`."""
        legs, enter = self._legs, rows[:, 0]
        station, both = legs.station[enter], rows // 2
        # A train that comes or goes on its usual track stands on its usual side.
        comes, goes = (track[both] ^ legs.track[both]).T
        runs_parallel = (comes == goes) & (comes % 2 == 0) & (rows[:, 1] == enter + 1)
        stays_over = (comes > 0) & (goes > 0) & (runs_parallel | ~self.has_crossover[station])
        stays_over &= enter != rows[:, 1]
        lane = self._layout.lane(enter, legs.track)
        lane[stays_over] = self._layout.lane(enter[stays_over], track)
        codes: Ints = station * LANES + lane * self._by_lane[station]
        return codes

    def on_sections(self, chosen: Ints, track: Ints) -> Ints:
        """The place of each of these legs, if each leg takes its `track`."""
        way = 2 * self._legs.section[chosen] + self._layout.runs_back[chosen]
        codes: Ints = self._first_section_code + way * LANES + track[chosen]
        return codes

    def tracks(self, codes: Ints) -> Ints:
        """How many trains each of these places holds."""
        every = np.concatenate([self._station_tracks, np.repeat(self._section_tracks, 2)])
        tracks: Ints = every[codes // LANES]
        return tracks

    def station(self, code: int) -> int | None:
        """The station that a place lies in; None for a section."""
        return code // LANES if code < self._first_section_code else None

    def name(self, code: int) -> str:
        """Such as `Meppel`, `Dalfsen, track 2` or `Zwolle to Dalfsen`."""
        if code not in self._names:
            self._names[code] = self._name(code)
        return self._names[code]

    def _name(self, code: int) -> str:
        network, track = self._legs.network, f", track {code % LANES + 1}"
        if (index := self.station(code)) is not None:
            is_one_of_several = self._by_lane[index] and self._layout.line_tracks[index] > 1
            return network.stations[index].name + track * bool(is_one_of_several)
        index, runs_back = divmod((code - self._first_section_code) // LANES, 2)
        section = network.sections[index]
        start, end = (section.b, section.a) if runs_back else (section.a, section.b)
        name = f"{network.stations[start].name} to {network.stations[end].name}"
        return name + track * (section.tracks > 1 and code % LANES != runs_back)

    def _trains_a_section(self) -> Ints:
        legs = self._legs
        own = np.flatnonzero((legs.unit == np.arange(legs.count)) & ~legs.added)
        section, count = legs.section[own], len(legs.section_tracks)
        enter, leave = legs.scheduled[2 * own], legs.scheduled[2 * own + 1]
        trains = np.maximum(np.bincount(section, minlength=count), 1)
        running_s = np.bincount(section, leave - enter, count) / trains
        usual = np.maximum(np.ceil(running_s / RUNNING_S_A_TRAIN), 1).astype(np.int64)
        present = occupancy(self.on_sections(own, legs.track), enter, leave + 1)
        return np.maximum(usual, _most(section, present, count))

    def _margins(self) -> Ints:
        """The timetable is always feasible: where it plans less than the margin, that will do."""
        legs, rows = self._legs, self._layout.visits
        enter, leave = (self.at_stations(rows, legs.track) << 34) + legs.scheduled[rows].T
        entries, order = np.append(np.sort(enter), 2**62), np.argsort(leave)
        leave = leave[order]
        gap = entries[np.searchsorted(entries, leave, "right")] - leave
        margin = np.full(2 * legs.count, MARGIN_S)
        np.minimum.at(margin, rows[order, 1], gap)
        return margin


def _most(group: Ints, values: Ints, count: int) -> Ints:
    most = np.zeros(count, np.int64)
    np.maximum.at(most, group, values)
    return most
