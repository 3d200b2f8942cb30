"""The bundled network: a reconstruction of the Dutch timetable of 2011.

The files are built from a line plan by `python -m tools.bundled_network`; don't edit them.
"""

from pathlib import Path
from typing import Final

FEED: Final = Path(__file__).with_name("netherlands-2011.zip")
"""The timetable, as GTFS."""
SECTIONS: Final = Path(__file__).with_name("sections.csv")
"""Its track counts, as a sections table."""
STATIONS: Final = Path(__file__).with_name("stations.csv")
"""The room in its stations, as a stations table."""
