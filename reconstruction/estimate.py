"""What every estimator returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reconstruction.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """The pattern and its 95 % band on the domain's grid, and what judges the fit.

    `kept`, `predicted` and `z` have a row per sample; the last two leave that sample out.
    `budget` is each source's share of the mean squared error, and is computed when called.
    `noise_ratio` is the noise found over the noise stated. `offsets_db` has a row of value and
    standard deviation for each calibrator, where there are several.
    """

    power: Array
    low: Array
    high: Array
    deviation: Array
    covered: Array
    kept: Array
    predicted: Array
    z: Array
    draws: Callable[[Array, int, np.random.Generator], Array]
    budget: Callable[[], dict[str, float]]
    noise_ratio: float
    details: dict[str, Any]
    offsets_db: Array = field(default_factory=lambda: np.empty((0, 2)))
