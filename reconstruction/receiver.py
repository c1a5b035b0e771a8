"""What a receiver's raw readings show of it: the step to which it rounds, and where it clips."""

from dataclasses import replace

import numpy as np

from reconstruction.arrays import Floats, Mask, to_db
from reconstruction.samples import Samples

# Steps of this size or more make equal readings common. A short log may skip some of them.
_COARSE_DB, _MOST_STEPS_IN_LEAST_GAP = 0.09, 3
# A gap this near to a whole number of steps is one.
_WHOLE_STEP = 0.02
# Readings of an exact parabola lie whole steps apart too, but only once a single step.
_FEWEST_SINGLE_STEPS = 3
# No receiver rounds more coarsely than an S-meter.
_COARSEST_DB = 6.0


def _gaps_db(readings: Floats) -> Floats:
    return np.diff(np.unique(to_db(readings[readings > 0]).round(6)))


def _common_step_db(gaps_db: Floats) -> float:
    """The coarse step of which all gaps are whole multiples, or else 0."""
    if not len(gaps_db):
        return 0.0
    for parts in range(1, _MOST_STEPS_IN_LEAST_GAP + 1):
        step = float(gaps_db.min() / parts)
        steps = gaps_db / step
        if _COARSE_DB <= step <= _COARSEST_DB and np.abs(steps - steps.round()).max() < _WHOLE_STEP:
            return step
    return 0.0


def step_db(readings: Floats) -> float:
    """The coarse step in dB to which linear readings are plainly rounded, or else 0."""
    step = _common_step_db(gaps_db := _gaps_db(readings))
    return step if np.count_nonzero(gaps_db < 1.5 * step) >= _FEWEST_SINGLE_STEPS else 0.0


def clipped(readings: Floats) -> Mask:
    """Raw readings that pile up at the log's highest or lowest value.

    A rounded log piles up at a smooth peak too, on average by less than three times. Counts
    scatter by their root, so there the pile must also stand three deviations clear of that.
    """
    levels, counts = np.unique(readings, return_counts=True)
    found = np.zeros(len(readings), dtype=bool)
    if len(levels) > 3:
        chance = 3.0 if _common_step_db(_gaps_db(levels)) else 0.0
        for end, beside in ((0, counts[1:4]), (-1, counts[-4:-1])):
            usual = 3 * beside.max()
            if counts[end] >= usual + chance * np.sqrt(usual):
                found |= readings == levels[end]
    return found


def as_logged(samples: Samples, raw: Floats, is_clipped: Mask, is_exact: Mask) -> Samples:
    """The samples, with what each calibrator's `raw` readings show of its receiver.

    A reading `is_exact` if it is a single one, and its sample's power is in proportion to it.
    """
    step, side, lowest = np.zeros((3, len(samples)))
    for calibrator in np.unique(samples.calibrator):
        mine = samples.calibrator == calibrator
        if (mine & ~is_clipped).any():
            usual = np.median(raw[mine & ~is_clipped])
            side[mine & is_clipped] = np.where(raw[mine & is_clipped] > usual, 1, -1)
        else:
            side[mine] = 1
        exact = mine & is_exact
        if exact.any() and raw[exact].min() > 0:
            step[exact] = step_db(raw[exact])
            least = raw[exact].min() * 10 ** (-step[exact] / 20)
            lowest[exact] = samples.power[exact] * least / raw[exact]
    return replace(samples, step_db=step, clipped=side, lowest=lowest)
