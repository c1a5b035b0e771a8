"""Whether two estimates are of one pattern, and if not, whether level, pointing or shape moved."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reconstruction.arrays import Floats, Mask
from reconstruction.errors import UnderdeterminedError
from reconstruction.metrics.alignment import Surface, aligned, each_aligned
from reconstruction.metrics.ensembles import Ensemble

#: Level, shape and each axis of pointing are tested at this risk of a false alarm.
RISK = 0.01
# A pattern of errors with less than this share of the variance is not trusted to be that small.
_RIDGE = 0.02
# Errors under this share of the pattern are near normal. Larger ones come from a few distinct
# solutions, from which a regression would learn too much.
_NORMAL_SHARE = 0.1
# No pattern is known to better than this share of its peak.
_LEAST_DEVIATION = 1e-7
# Fewer points show no shape beside a level and a pointing.
_FEWEST_POINTS = 8
#: Where the shape moved: this many deviations, which chance gives at one point in a hundred.
MOVED_DEVIATIONS = 2.58


class Quantity(NamedTuple):
    """A change, and the half-width of its interval at `RISK`."""

    value: float
    half_width: float

    @property
    def changed(self) -> bool:
        return abs(self.value) > self.half_width


@dataclass(frozen=True)
class Change:
    """From `before` to `after`, which are the two means on one lattice of p points.

    `log_level` is in nepers. `shift_deg` has an entry for each axis; a radial pattern has none.
    `expected` is `before` with that level and shift, and `deviation` is that of `after` less
    `expected`. Those hold where `compared`. `shape_chance` is how often an unchanged shape would
    differ as much.
    """

    log_level: Quantity
    shift_deg: list[Quantity]
    shape_chance: float
    before: Floats
    after: Floats
    expected: Floats
    deviation: Floats
    compared: Mask

    @property
    def shape_changed(self) -> bool:
        return self.shape_chance <= RISK

    @property
    def moved(self) -> Mask:
        """Where the shape changed; nowhere unless it did as a whole."""
        beyond = np.abs(self.after - self.expected) > MOVED_DEVIATIONS * self.deviation
        return self.compared & beyond & self.shape_changed


def _parts(ensemble: Ensemble, where: Mask, shifts: bool) -> tuple[Floats, Floats]:
    """Each draw's log level and shift from the mean, (n, 1 + dims), and what is left, (n, p)."""
    fits = each_aligned(Surface(ensemble.axes, ensemble.mean), ensemble.draws, where, shifts)
    return fits.motion, (ensemble.draws - fits.pattern) * np.exp(-fits.motion[:, :1])


def _hat(rows: Floats) -> Floats:
    """H = G (G + r I)^-1, with G = Z Z' for rows Z scaled to a trace of 1; (n, n).

    H_ii grows with the Mahalanobis distance of row i from the others, under the ridge r. H y is the
    ridge regression of y on the rows (Hastie, Tibshirani and Friedman, The Elements of Statistical
    Learning, section 3.4.1).
    """
    gram = rows @ rows.T
    gram /= np.trace(gram[1:, 1:])
    return np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), gram)


def _sharpened(hat: Floats, motion: Floats, motions: Floats) -> tuple[Floats, Floats]:
    """Less what the errors of shape say of them. Row 0 of `hat` is the real difference.

    With row 0 left out, the regression gives it H_0j y_j / (1 - H_00), and has the hat matrix
    H_ij + H_i0 H_0j / (1 - H_00). A row that is left out misses by (y - H y) / (1 - H_ii).
    """
    weights = hat[0, 1:] / (1 - hat[0, 0])
    others = hat[1:, 1:] + np.outer(hat[1:, 0], weights)
    misses = (motions - others @ motions) / (1 - np.diag(others))[:, None]
    return motion - weights @ motions, misses


def change_between(before: Ensemble, after: Ensemble, shape: str) -> Change:
    """Both lie on one lattice, and have equally many draws, or one has none and is exact.

    The means are aligned by least squares: after(x) = exp(l) before(x - s) + d(x). Each draw is
    aligned with its own mean likewise, so a pair of draws is what (l, s, d) would be by chance.
    That keeps every correlation across angles. The shape has changed if d is farther out than all
    but `RISK` of those. If it has not, d is error alone,
    and if it is small its regression sharpens l and s.
    """
    where, shifts = before.covered & after.covered, shape != "radial"
    if where.sum() < _FEWEST_POINTS or min(before.mean[where].max(), after.mean[where].max()) <= 0:
        raise UnderdeterminedError("they cover too few of the same directions to be compared")
    surface = Surface(before.axes, before.mean)
    fit = aligned(surface, after.mean, where, shifts)
    scale, shift_deg = np.exp(fit.motion[0]), fit.motion[1:]
    compared = where & surface.holds(shift_deg, before.known)
    if compared.sum() < _FEWEST_POINTS:
        raise UnderdeterminedError("they lie too far apart to be compared")

    count, rng = max(len(before.draws), len(after.draws)), np.random.default_rng(0)
    motions: Floats = np.zeros((count, len(fit.motion)))
    left = np.outer(rng.standard_normal(count), scale * surface.interpolation_error(shift_deg))
    if len(after.draws):
        own_motions, own_left = _parts(after, where, shifts)
        motions, left = motions + own_motions, left + own_left
    if len(before.draws):
        # Shuffled, since two fits draw from one seed.
        order = rng.permutation(count)
        own_motions, own_left = (part[order] for part in _parts(before, where, shifts))
        motions -= own_motions
        left -= scale * Surface(before.axes, own_left).shifted(shift_deg)

    deviation = np.hypot(np.sqrt(np.mean(left**2, axis=0)), _LEAST_DEVIATION * after.mean.max())
    hat = _hat((np.vstack([after.mean - fit.pattern, left]) / deviation)[:, compared])
    chance = float(np.mean(np.diag(hat) >= hat[0, 0]))
    motion = fit.motion
    error_share = np.sqrt(np.mean(left[:, compared] ** 2) / np.mean(after.mean[compared] ** 2))
    if chance > RISK and error_share < _NORMAL_SHARE:
        motion, motions = _sharpened(hat, motion, motions)
    half_widths = np.quantile(np.abs(motions), 1 - RISK, axis=0)
    level, *axes = map(Quantity, motion.tolist(), half_widths.tolist())
    return Change(
        level,
        axes if shifts else [],
        chance,
        before.mean,
        after.mean,
        fit.pattern,
        deviation,
        compared,
    )
