"""A line with a train each way every half hour, for the tests of measures.

Trains take 20 minutes from A to B, 10 from B to C and 20 from C to D. Those of one number, such
as `e2` and `w2`, cross between B and C, so that each can take over the other's run.
"""

from tests.railway import blocked
from wissel.clock import format_clock


def run(stations, start):
    times = (format_clock(start + 60 * minutes, seconds=False) for minutes in (0, 20, 30, 50))
    return ", ".join(f"{station} {time}" for station, time in zip(stations, times, strict=True))


RUNS = {
    f"{way}{n}": run(stations, 8 * 3600 + 1800 * n)
    for n in range(10)
    for way, stations in (("e", "ABCD"), ("w", "DCBA"))
}
TURNING = "B,4,yes C,4,yes"
SHUT = blocked("08:45", "10:20", "BC", id="x")
"""It stops the trains numbered 1, 2 and 3. Those numbered 3 lose least by waiting half an hour."""
