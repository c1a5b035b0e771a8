"""What every estimator returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import Floats, Mask
from reconstruction.domain import Domain


class Offset(NamedTuple):
    value_db: float
    deviation_db: float


class Terms(NamedTuple):
    """What is known of the k terms of the samples' `Instants`: (k,) and (k, k)."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True)
class Estimate:
    """The pattern and its 95 % band on the domain's grid, and what judges the fit.

    `power`, `low`, `high`, `deviation` and `covered` have a row for each grid point, and `kept` a
    row for each sample. Those are the public fields.

    `predicted` and `z` judge each sample by the others. `draws(points, count, rng)` gives patterns
    that the data allows, a row each, and `mean(points)` the one that they scatter about.
    `budget()` is each source's part of the mean squared error.
    `noise_ratio` is the noise found over the noise stated. `details` goes into the summary as JSON.

    `points` and `gain` are where the estimated `terms` put each sample, and what they add to its
    power. `evidence` is the log density of a few readings, by which error models compare.
    `null_ceiling` is what the band's lower end must reach for readings that may be true nulls.
    """

    power: Floats
    low: Floats
    high: Floats
    deviation: Floats
    covered: Mask
    kept: Mask
    predicted: Floats
    z: Floats
    draws: Callable[[Floats, int, np.random.Generator], Floats]
    mean: Callable[[Floats], Floats]
    budget: Callable[[], dict[str, float]]
    noise_ratio: float
    details: dict[str, Any]
    points: Floats
    gain: Floats
    terms: Terms | None = None
    null_ceiling: Floats | float = np.inf
    evidence: float = np.nan
    calibrator_offsets: dict[int, Offset] = field(default_factory=dict)

    def null_ceiling_at(self, domain: Domain, points: Floats) -> Floats:
        """That of the nearest grid point."""
        nearest = scipy.spatial.KDTree(domain.grid).query(points)[1]
        return np.broadcast_to(self.null_ceiling, len(domain.grid))[nearest]
