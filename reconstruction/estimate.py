"""What every estimator returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from reconstruction.arrays import Floats, Mask

#: Patterns drawn from an estimate. The ends of a 95 % interval are then good to a tenth of a
#: standard deviation.
DRAWS = 600


class Offset(NamedTuple):
    value_db: float
    deviation_db: float


class Misfit(NamedTuple):
    """Strong readings that a fit can't reproduce: where, (n, dims), and how far above it, (n,)."""

    points: Floats
    miss_db: Floats


@dataclass(frozen=True)
class Estimate:
    """The pattern and its 95 % band on the domain's grid, and what judges the fit.

    `power`, `low`, `high`, `deviation` and `covered` have a row for each grid point, and `kept` a
    row for each sample. Those are the public fields.

    `predicted` and `z` judge each sample by the others. `draws(points)` gives the `DRAWS`
    patterns that the data allows, a row each, and `mean(points)` the one that they scatter about.
    `budget()` is each source's part of the mean squared error.
    `noise_ratio` is the noise found over the noise stated. `details` goes into the summary as JSON.

    `terms` (`DRAWS`, k) are the errors of the samples' `Instants` that go with each draw. `points`
    and `gain` are where their median puts each sample, and what it adds to its power.
    `evidence` is the log density of a few readings, by which error models compare.
    """

    power: Floats
    low: Floats
    high: Floats
    deviation: Floats
    covered: Mask
    kept: Mask
    predicted: Floats
    z: Floats
    draws: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    budget: Callable[[], dict[str, float]]
    noise_ratio: float
    details: dict[str, Any]
    points: Floats
    gain: Floats
    terms: Floats | None = None
    misfit: Misfit | None = None
    evidence: float = np.nan
    calibrator_offsets: dict[int, Offset] = field(default_factory=dict)
