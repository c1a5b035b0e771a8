"""Real dates along a plot's horizontal axis."""

from datetime import UTC

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from numpy.typing import ArrayLike, NDArray

from orbits.timescales import format_time, to_datetime64

# By the ticks' step, from years to seconds: their labels, and those that start a larger unit.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_FIRST_TICKS = ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]


def dates(utc_s: ArrayLike) -> NDArray[np.datetime64]:
    return to_datetime64(np.asarray(utc_s, dtype=float))


def date_axis(axes: Axes, start_s: float, most_ticks: int = 9) -> None:
    locator = AutoDateLocator(tz=UTC, minticks=2, maxticks=most_ticks)
    formatter = ConciseDateFormatter(
        locator, tz=UTC, formats=_TICKS, zero_formats=_FIRST_TICKS, show_offset=False
    )
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.set_xlabel(f"time (UTC), from {format_time(start_s)[:10]}")
