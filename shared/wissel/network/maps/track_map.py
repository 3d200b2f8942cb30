"""A map's tracks as its file has them, and the plane on which they are measured."""

import enum
from typing import NamedTuple

import numpy as np

from wissel.arrays import Floats, Ints, ranges

_EARTH_DIAMETER_M = 12_742_000
_STEP_DEGREES = 0.01
_MAX_ADDED = 1_000_000


class Use(enum.IntEnum):
    """What a track is for. On a map without tags, all are running tracks."""

    RUNNING = 0
    SIDING = 1
    """No track of the line. At a station it is a passing loop, if it is joined at both ends."""
    CROSSOVER = 2


class TrackMap(NamedTuple):
    """Lines of two or more points each."""

    name: str
    """The file, for messages."""
    points: Floats
    """A row of longitude and latitude for each point, line after line."""
    line: Ints
    """The line that each point belongs to."""
    use: Ints
    """Each line's `Use`."""
    tracks: Ints
    """How many tracks each line stands for: one, unless a tag says more."""

    def in_short_steps(self) -> "TrackMap":
        """The map with points added on long straights.

        What is straight in degrees is curved on a plane. Without these points, a long straight
        would move away from the tracks that join it.
        """
        steps = np.diff(self.points, axis=0, append=self.points[-1:])
        lengths = np.hypot(*steps.T)
        # A step of over 180 degrees crosses the date line.
        lengths[(np.diff(self.line, append=-1) != 0) | (lengths > 180)] = 0
        parts = 1 + (lengths / max(_STEP_DEGREES, lengths.sum() / _MAX_ADDED)).astype(np.int64)
        start = np.repeat(np.arange(len(parts)), parts)
        share = ranges(np.zeros_like(parts), parts) / parts[start]
        points = self.points[start] + share[:, None] * steps[start]
        return self._replace(points=points, line=self.line[start])


class Plane:
    """Metres east and north of the middle of some places, by the stereographic projection.

    It keeps angles, and makes lengths 1% too long at 1,300 km from the middle.
    """

    def __init__(self, places: Floats) -> None:
        up = np.median(_on_sphere(places), axis=0)
        lon, lat = np.arctan2(up[1], up[0]), np.arctan2(up[2], np.hypot(up[0], up[1]))
        axes = [(lon + np.pi / 2, 0), (lon, lat + np.pi / 2), (lon, lat)]
        self._axes = _on_sphere(np.degrees(axes))

    def metres(self, degrees: Floats) -> Floats:
        """Rows of longitude and latitude as rows of east and north."""
        turned = _on_sphere(degrees) @ self._axes.T
        return _EARTH_DIAMETER_M * turned[:, :2] / np.maximum(1 + turned[:, 2:], 1e-9)

    def degrees(self, metres: Floats) -> Floats:
        """The reverse of `metres`."""
        flat = metres / _EARTH_DIAMETER_M
        x, y, z = (np.column_stack((2 * flat, 1 - (flat**2).sum(axis=1))) @ self._axes).T
        return np.column_stack((np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))) * (180 / np.pi)


def _on_sphere(degrees: Floats) -> Floats:
    lon, lat = np.radians(degrees).T
    return np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
