"""The one likelihood of a reading: gain noise, a floor, rounding, limits and outliers.

A reading y of the power P has a gain error that is normal in dB, of relative size s, and additive
noise of size f. To a good approximation (Durbin, Hardin, Hawkins and Rocke, 2002),

    z = (asinh(y s / f) - asinh(P s / f)) / s

is then standard normal. Rounding to steps of q adds q^2 / 12 to s^2. A clipped reading says only on
which side of the limit it lies, and has the probability Phi(+-z). If nothing is logged below a
threshold, each density is divided by the probability of lying above it. An outlier is spread
evenly in dB. Among n readings of which k others are outliers, one more has the odds
(a + k) / (b + n), with a small: most logs have none, and a log that has one often has many.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import NEPERS_PER_DB, Batch, Floats, Indices
from reconstruction.bayes import settings
from reconstruction.bayes.field import Values
from reconstruction.bayes.settings import Hyperprior
from reconstruction.samples import Noise

_LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)
# No reading is known to better than this share of the strongest: rounding error would decide.
_LEAST_FLOOR = 1e-7
# Outliers are spread in dB down to this share of the strongest reading, and evenly below it.
_WEAKEST_OUTLIER = 1e-3
# A reading that is far on the right side of its limit still keeps this share of its weight.
_LEAST_INFORMATION = 1e-6


@dataclass(frozen=True)
class Readings(Batch):
    """A row for each sample, or for each cell of samples. Power is a share of the strongest.

    A row is the mean of `looks` readings, each with the stated `floor`, the relative noise
    `range_share` from its position error, an angle error of `jitter_deg`, and rounding to the
    relative `step`. `clipped` is 1 at a receiver's upper limit, -1 at its lower, and else 0.
    `threshold` is the power below which nothing is logged, or 0.
    """

    points: Floats
    spread_deg: Floats
    power: Floats
    looks: Floats
    floor: Floats
    range_share: Floats
    jitter_deg: Floats
    step: Floats
    clipped: Floats
    threshold: Floats


class NoiseLevel(NamedTuple):
    """s and f of one look, for each row."""

    gain: Floats
    floor: Floats

    def stabilised(self, power: Floats) -> Floats:
        """The power on a scale on which its noise is 1."""
        return np.arcsinh(power * self.gain / self.floor) / self.gain

    def power(self, stabilised: Floats) -> Floats:
        return np.sinh(stabilised * self.gain) * self.floor / self.gain

    def deviation(self, power: Floats) -> Floats:
        return np.sqrt((power * self.gain) ** 2 + self.floor**2)


class Hyperpriors(NamedTuple):
    """Independent Student t distributions, a column each."""

    centre: Floats
    width: Floats
    freedom: Floats

    def log_density(self, theta: Floats) -> Floats:
        squares = ((theta - self.centre) / self.width) ** 2 / self.freedom
        scale = np.log(self.width * np.sqrt(self.freedom)) + scipy.special.betaln(
            0.5, self.freedom / 2
        )
        return -np.sum(scale + (self.freedom + 1) / 2 * np.log1p(squares), axis=-1)

    def stiffness(self, theta: Floats) -> Floats:
        """The precision of the normal distribution about the centre that has the same slope."""
        return (self.freedom + 1) / (self.freedom * self.width**2 + (theta - self.centre) ** 2)


def noise_hyperpriors(noise: Noise) -> dict[str, Hyperprior]:
    """For the logs of the gain noise in dB, and of the floor's share, beyond what is stated."""
    gain = settings.USUAL_NOISE_DB
    if noise.gain_db:
        gain = excess_over(noise.gain_db)
    elif noise.is_stated:
        gain = settings.ABSENT_NOISE_DB
    return {"gain": gain, "floor": settings.EXCESS_FLOOR}


def excess_over(size: float) -> Hyperprior:
    return settings.EXCESS_SHARE._replace(centre=settings.EXCESS_SHARE.centre + np.log(size))


def noise_level(readings: Readings, stated_db: float, values: Values) -> NoiseLevel:
    """With the noise that `values` adds to the stated, which is taken to include the rounding.

    Rounding errors average out only if noise dithers them. Their first harmonic, which holds
    6 / pi^2 of their variance, keeps the share exp(-4 pi^2 s^2 / q^2) in a mean of any length
    (Widrow and Kollar, Quantization Noise, chapter 5).
    """
    rounding = readings.step**2 / 12
    variance = np.maximum((NEPERS_PER_DB * stated_db) ** 2 - rounding, 0) + readings.range_share**2
    variance = variance + NEPERS_PER_DB**2 * np.exp(2 * values["gain"])
    if rounding.any():
        dither = 4 * np.pi**2 * variance / np.maximum(readings.step**2, 1e-60)
        lasting = 6 / np.pi**2 * np.exp(-np.minimum(dither, 100))
        variance = variance + rounding * (1 + (readings.looks - 1) * lasting)
    floor = np.maximum(readings.floor, _LEAST_FLOOR) * np.sqrt(1 + np.exp(2 * values["floor"]))
    return NoiseLevel(np.sqrt(variance), floor)


def log_outlier_density(power: Floats, share: float) -> Floats:
    return np.log(share / settings.OUTLIER_RANGE / (np.abs(power) + _WEAKEST_OUTLIER))


def log_outlier_odds(count: Indices, readings: int) -> Floats:
    """Of so many outliers, at given places among the readings, against none."""
    first = settings.FIRST_OUTLIER
    rising = scipy.special.gammaln(first + count) - scipy.special.gammaln(first)
    return rising - count * np.log(settings.OUTLIER_PRIOR_READINGS + readings)


def log_dropout_share(miss: Floats) -> Floats:
    """Of an outlier that misses the pattern by this amplitude: 0, unless it may well be a null."""
    return np.where(miss < 0, -((settings.SHALLOWEST_DROPOUT / (np.abs(miss) + 1e-3)) ** 4), 0.0)


def _hazard(u: Floats) -> tuple[Floats, Floats]:
    """The slope of log Phi(u), and minus its curvature."""
    slope = np.exp(-u * u / 2 - _LOG_ROOT_TWO_PI - scipy.special.log_ndtr(u))
    return slope, np.clip(slope * (slope + u), _LEAST_INFORMATION, 1 - _LEAST_INFORMATION)


class Likelihood:
    """Of readings whose known `gain` has been divided out. Arrays may have a leading batch axis."""

    def __init__(self, readings: Readings, level: NoiseLevel, gain: Floats | float = 1.0) -> None:
        self.readings = readings
        self.power = readings.power / gain
        self.level = NoiseLevel(level.gain, level.floor / gain)
        self.deviation = self.level.deviation(self.power)
        self._read = self.level.stabilised(self.power)
        self._log_jacobian = np.log(np.sqrt(readings.looks) / level.deviation(readings.power))
        self._is_clipped = readings.clipped != 0
        self._threshold = None
        if readings.threshold.any():
            threshold = self.level.stabilised(readings.threshold / gain)
            # Ten deviations below a reading is as good as no threshold.
            self._threshold = np.where(readings.threshold > 0, threshold, self._read - 10)

    def z(self, power: Floats) -> Floats:
        """How far each reading lies above this power, in standard deviations of one look."""
        return self._read - self.level.stabilised(power)

    def log_density(self, power: Floats) -> Floats:
        z, looks = self.z(power), self.readings.looks
        found = self._log_jacobian - _LOG_ROOT_TWO_PI - looks * z * z / 2
        if self._is_clipped.any():
            beyond = looks * scipy.special.log_ndtr(-self.readings.clipped * z)
            found = np.where(self._is_clipped, beyond, found)
        if self._threshold is not None:
            found = found - looks * scipy.special.log_ndtr(self._read - z - self._threshold)
        return found

    def newton_step(self, power: Floats) -> tuple[Floats, Floats]:
        """The normal observation that stands in for each reading near this power.

        It is the log density's slope over its curvature, in z, and that curvature.
        """
        slope, curvature = self.z(power), np.ones_like(power)
        expected = self._read - slope
        if self._is_clipped.any():
            pull, bend = _hazard(-self.readings.clipped * slope)
            slope = np.where(self._is_clipped, self.readings.clipped * pull, slope)
            curvature = np.where(self._is_clipped, bend, curvature)
        if self._threshold is not None:
            pull, bend = _hazard(expected - self._threshold)
            slope, curvature = slope - pull, np.maximum(curvature - bend, _LEAST_INFORMATION)
        return slope / curvature, self.readings.looks * curvature
