"""How near two satellites in free flight come at any time, whatever the epochs of a campaign.

With a relative acceleration of at most A, the path of one as seen from the other strays from its
chord over a time h by at most A h^2 / 8. Chords that are surely too far are dropped, and the
others halved. Times at which either path is unknown are left out.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbits.arrays import Floats, nearest_on_segment
from orbits.constants import DAY_S, EARTH_MU_KM3_S2, EARTH_RADIUS_KM
from orbits.trajectory import Span, Trajectory, overlap

# Surface gravity on each of the two, in opposite directions, with 5 % for all else.
_MOST_ACCELERATION_KM_S2 = 1.05 * 2 * EARTH_MU_KM3_S2 / EARTH_RADIUS_KM**2
_FIRST_STEP_S = 64.0
#: A distance that is found lies below the true one, by no more than this.
TOLERANCE_KM = 0.005


class _Near(NamedTuple):
    """Short spans by their starts, and a lower bound on the distance in each; (n,) both."""

    start_s: Floats
    distance_km: Floats


def _days(first: Trajectory, second: Trajectory, start_s: float, end_s: float) -> Iterator[Span]:
    """Where both are known, a day at a time, which bounds the memory."""
    for first_s, last_s in overlap(*(each.valid_spans(start_s, end_s) for each in (first, second))):
        for day_s in np.arange(first_s, last_s, DAY_S).tolist():
            yield day_s, min(day_s + DAY_S, last_s)


def _near(first: Trajectory, second: Trajectory, span: Span, within_km: float | None) -> _Near:
    """The spans that may come within a distance, or without one, may hold the least."""

    def apart_km(utc_s: Floats) -> Floats:
        return second.states(utc_s, first.frame)[0] - first.states(utc_s, first.frame)[0]

    knots_s = np.linspace(*span, math.ceil((span[1] - span[0]) / _FIRST_STEP_S) + 1)
    at_knots_km, step_s = apart_km(knots_s), knots_s[1] - knots_s[0]
    from_s, from_km, to_km = knots_s[:-1], at_knots_km[:-1], at_knots_km[1:]
    while True:
        bend_km = _MOST_ACCELERATION_KM_S2 * step_s**2 / 8
        chord_km = np.nan_to_num(nearest_on_segment(from_km, to_km - from_km), nan=np.inf)
        kept = chord_km - bend_km < (chord_km.min() + bend_km if within_km is None else within_km)
        if 2 * bend_km <= TOLERANCE_KM or not kept.any():
            return _Near(from_s[kept], np.maximum(chord_km[kept] - bend_km, 0.0))
        from_s, from_km, to_km, step_s = from_s[kept], from_km[kept], to_km[kept], step_s / 2
        middle_km = apart_km(from_s + step_s)
        from_s = np.concatenate([from_s, from_s + step_s])
        from_km, to_km = np.vstack([from_km, middle_km]), np.vstack([middle_km, to_km])


def least_distance_km(first: Trajectory, second: Trajectory, start_s: float, end_s: float) -> float:
    """They are never nearer than this in the interval."""
    days = (_near(first, second, day, None) for day in _days(first, second, start_s, end_s))
    return min((float(day.distance_km.min(initial=np.inf)) for day in days), default=math.inf)


def first_time_within(
    first: Trajectory, second: Trajectory, distance_km: float, start_s: float, end_s: float
) -> float:
    """To a second; infinite if they keep that distance throughout."""
    for day in _days(first, second, start_s, end_s):
        if len(found_s := _near(first, second, day, distance_km).start_s):
            return float(found_s.min())
    return math.inf
