"""The pattern relative to its own peak, which no error of level touches."""

from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import Floats, or_all
from reconstruction.domain import Domain
from reconstruction.estimate import Estimate
from reconstruction.metrics.beams import Draws


class Shape(NamedTuple):
    """Power over the highest covered power, and its 95 % band; a row for each grid point."""

    power: Floats
    low: Floats
    high: Floats


def shape_of(domain: Domain, estimate: Estimate, found: Draws) -> Shape:
    """Each draw is divided by its own peak, so the band holds the peak's uncertainty too."""
    axes, draws, covered, _ = found
    peak = estimate.power[or_all(estimate.covered)].max()
    power = estimate.power / peak
    peaks = draws[:, or_all(covered)].max(axis=1, keepdims=True)
    quantiles = np.percentile(draws / np.maximum(peaks, 1e-300), [2.5, 97.5], axis=0)
    table = quantiles.T.reshape(*map(len, axes), 2)
    on_grid = scipy.interpolate.RegularGridInterpolator(
        axes, table, bounds_error=False, fill_value=None
    )
    low, high = on_grid(domain.grid).T
    return Shape(power, np.minimum(low, power), np.maximum(high, power))
