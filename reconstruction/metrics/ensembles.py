"""What is known of a pattern, as its mean and as patterns that the data allows."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from reconstruction.arrays import Floats, Mask, filled
from reconstruction.domain import Domain, lattice
from reconstruction.estimate import DRAWS, Estimate
from reconstruction.metrics.alignment import Surface
from reconstruction.metrics.beams import Draws
from reconstruction.patterns import Pattern

# A band's own errors are taken to be smoothed over this share of a lobe. That is what squaring the
# field of a filled aperture gives.
_ERROR_LENGTH_LOBES = 0.2


@dataclass(frozen=True)
class Ensemble:
    """Linear power on the lattice of `axes`, which has p points.

    `mean` is (p,) and `draws` (n, p); an exact pattern has no draws. The values mean something
    where they are `known`, and were measured where they are `covered`.
    """

    axes: list[Floats]
    mean: Floats
    draws: Floats
    covered: Mask
    known: Mask

    def scaled(self, factor: float) -> "Ensemble":
        return replace(self, mean=factor * self.mean, draws=factor * self.draws)

    def on(self, axes: list[Floats]) -> "Ensemble":
        """On another lattice, which lies within this one."""
        if all(np.array_equal(a, b) for a, b in zip(axes, self.axes, strict=True)):
            return self
        values = Surface(self.axes, np.vstack([self.mean, self.draws])).on(axes)
        covered, known = Surface(self.axes, 1.0 * np.array([self.covered, self.known]), 1).on(axes)
        return Ensemble(axes, values[0], values[1:], covered > 0.5, known > 1 - 1e-9)


def ensemble_of(estimate: Estimate, found: Draws) -> Ensemble:
    mean = estimate.mean(lattice(found.axes))
    return Ensemble(found.axes, mean, found.patterns, found.covered, np.ones_like(found.covered))


def common_axes(first: list[Floats], second: list[Floats]) -> list[Floats] | None:
    """The overlap of two lattices, as fine as the finer; None if they have none."""
    spans_deg, count = [], 3
    for one, other in zip(first, second, strict=True):
        low, high = max(one[0], other[0]), min(one[-1], other[-1])
        if low >= high:
            return None
        spans_deg.append((low, high))
        count = max(count, round((high - low) / min(one[1] - one[0], other[1] - other[0])) + 1)
    return [np.linspace(low, high, count) for low, high in spans_deg]


def _band_errors(domain: Domain, axes: list[Floats], mean: Floats, deviation: Floats) -> Floats:
    """Errors, (n, p), for a band that says nothing of how they are correlated.

    Each draw has a level, a shift and a local ripple, each alone as large as the band allows. That
    counts the variance up to three times, which errs toward finding no change.
    """
    sides, rng = [len(axis) for axis in axes], np.random.default_rng(1)
    modes = Surface(axes, mean).modes(np.zeros(len(axes)), domain.shape != "radial")
    errors = np.zeros((DRAWS, len(mean)))
    for mode in modes.T:
        if most := np.max(np.abs(mode) / deviation):
            errors += np.outer(rng.standard_normal(DRAWS), mode / most)
    table = scipy.interpolate.RegularGridInterpolator(
        axes, mean.reshape(sides), bounds_error=False, fill_value=None
    )
    length_deg = _ERROR_LENGTH_LOBES * domain.detail_deg(table)
    steps = [min(length_deg / (axis[1] - axis[0]), len(axis) / 10) for axis in axes]
    ripple = scipy.ndimage.gaussian_filter(rng.standard_normal((DRAWS, *sides)), [0, *steps])
    ripple = ripple.reshape(DRAWS, -1)
    return errors + deviation * ripple / ripple.std(axis=0)


def tabulated_ensemble(domain: Domain, axes: list[Floats], pattern: Pattern) -> Ensemble:
    """A pattern from a file. It is exact unless it has a band."""
    points, sides = lattice(axes), [len(axis) for axis in axes]
    power = domain.profile(pattern, points)
    known = np.isfinite(power)
    if not known.any():
        return Ensemble(axes, np.zeros(len(points)), np.empty((0, len(points))), known, known)
    mean, draws = filled(power.reshape(sides)).ravel(), np.empty((0, len(points)))
    if band := pattern.band:
        deviation = np.where(known, domain.profile(band, points), np.nan)
        deviation = np.maximum(filled(deviation.reshape(sides)).ravel(), 1e-9 * pattern.peak)
        draws = mean + _band_errors(domain, axes, mean, deviation)
    return Ensemble(axes, mean, draws, known, known)
