"""Many samples are merged into cells: patches of the domain, as far as may be of one pass each."""

import numpy as np

from reconstruction.arrays import Floats, Indices
from reconstruction.crosses import cross_on
from reconstruction.domain import Domain
from reconstruction.samples import Samples

# A covariance of this size is factored in a twentieth of a second. A line needs fewer, unless
# its grid asks for more.
_MOST_CELLS, _USUAL_CELLS = 1200, 700
#: Tuning costs the cube of the cells, and this many fix a handful of parameters well enough.
MOST_TUNED_CELLS = 300
# Two cuts through a few lobes need no more than this, and each cell is paid for all over the map.
_CROSS_CELLS = 160
# Patches along a line, or along a side of a map, before they are widened to fit that number.
_FINEST_ON_LINE, _FINEST_ON_MAP = 400, 96
_WIDENING = 0.8
# Passes are kept apart until a patch is this share of the pattern's finest detail, or this share
# of the sector. Beyond that they are pooled, since a wider patch would blur the pattern.
_WIDEST_SHARE_OF_DETAIL, _WIDEST_SHARE_OF_SECTOR = 0.2, 1 / 16
# Enough stretches of time to tell a drift's size.
_FEWEST_LEGS = 16
# With no more patches than this along a side, calibrators share their cells instead.
_COARSEST = 8
# Cells are counted on so many rows first, which rules out most choices at little cost.
_TRIAL_ROWS = 20_000


def bins(domain: Domain, points: Floats, across: int) -> Indices:
    """Each point's patch, of `across` along each coordinate."""
    index = np.clip((points - domain.low_deg) / domain.width_deg * across, 0, across - 1)
    return np.ravel_multi_index(tuple(index.astype(int).T), [across] * domain.dims)


def _numbered(
    domain: Domain, points: Floats, group: Indices, across: int, most: int
) -> Indices | None:
    """Each sample's cell, or None if there would be too many."""
    for rows in (slice(None, None, 1 + len(points) // _TRIAL_ROWS), slice(None)):
        keys = group[rows] * across**domain.dims + bins(domain, points[rows], across)
        present = np.unique(keys)
        if len(present) > most:
            return None
    return np.searchsorted(present, keys)


def _legs(samples: Samples) -> Indices:
    """Numbers the parts of each window in time: its rising and setting halves, or if there are
    few windows, more.
    """
    window = samples.window
    time_s = samples.instants.time_s[samples.instant]
    count = int(window.max()) + 1
    first_s, last_s = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first_s, window, time_s)
    np.maximum.at(last_s, window, time_s)
    parts = 2 * max(_FEWEST_LEGS // (2 * count), 1)
    share = (time_s - first_s[window]) / (last_s[window] - first_s[window] + 1e-6)
    return window * parts + (share * parts).astype(int)


def cells(domain: Domain, samples: Samples, detail_deg: float, wandering: bool) -> Indices:
    """Each sample's cell. `detail_deg` is the width of the pattern's finest lobes.

    Errors that are correlated in time show only where different passes have different cells. Any
    choice gives an honest band, since the noise is carried into the cells exactly. Under a
    `wandering` gain, neighbours tell little more than their mean, so fewer cells will do. So
    they will for a cross, whose samples crowd along two lines.
    """
    if domain.dims == 1:
        across = few = int(np.clip(domain.grid_points, _FINEST_ON_LINE, _MOST_CELLS))
    else:
        across, few = _FINEST_ON_MAP, _MOST_CELLS
    crowded = cross_on(domain, samples.points) is not None
    if len(samples) <= (MOST_TUNED_CELLS if crowded else few):
        return np.arange(len(samples))
    width_deg = domain.width_deg.max()
    widest_deg = min(_WIDEST_SHARE_OF_DETAIL * detail_deg, _WIDEST_SHARE_OF_SECTOR * width_deg)
    calibrator, leg = samples.calibrator, _legs(samples)
    pools = legs = int(leg.max()) + 1
    usual = fewer = max(few, _USUAL_CELLS)
    if crowded:
        fewer = _CROSS_CELLS
    elif wandering:
        fewer = MOST_TUNED_CELLS
    while True:
        narrow = width_deg / (across * _WIDENING) <= widest_deg
        most = fewer if narrow else usual
        group = calibrator * pools + leg * pools // legs
        if (cell := _numbered(domain, samples.points, group, across, most)) is not None:
            return cell
        if not narrow and pools > 1:
            pools = int(pools * _WIDENING)
        elif across > _COARSEST:
            across = int(across * _WIDENING)
        else:
            calibrator = np.zeros_like(calibrator)


class Merger:
    """Means over cells, in which each sample is weighted by 1 / its variance."""

    def __init__(self, cell: Indices, variance: Floats) -> None:
        self.cell, self.count = cell, int(cell.max()) + 1
        self.weight = 1 / variance / np.bincount(cell, 1 / variance)[cell]

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.cell, self.weight * values), dtype=float)

    def variance(self, variances: Floats) -> Floats:
        """Of each cell's mean, given independent variances of the samples."""
        return np.asarray(np.bincount(self.cell, self.weight**2 * variances), dtype=float)

    def loadings(self, factor: Floats, index: Indices, size: int) -> Floats:
        """(cells, size): how each cell's mean moves with quantities of which every sample holds
        the one at its `index`, times its `factor`.
        """
        sums = np.bincount(self.cell * size + index, self.weight * factor, self.count * size)
        return np.asarray(sums, dtype=float).reshape(self.count, size)
