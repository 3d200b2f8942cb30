"""The array types that Wissel passes around, and runs of indices in them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The numbers from each start on, as many as its count, one range after another."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def spans(starts: Ints, ends: Ints) -> Ints:
    """The numbers from each start up to its end, one range after another."""
    return ranges(starts, np.maximum(ends - starts, 0))
