"""Samples made linear and Gaussian about a current estimate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reconstruction.arrays import NEPERS_PER_DB, Floats
from reconstruction.error_model import independent_variances, range_share
from reconstruction.samples import Samples

# Below this share of the peak, double precision can't tell noise from none.
_LEAST_NOISE = 5e-7
# Keeps the knee finite where there is no floor, or no gain noise.
_LEAST_SHARE = 1e-12


class Unstated(NamedTuple):
    """Variances of independent noise that the scenario left out: additive, and of the log gain."""

    floor: float = 0.0
    gain: float = 0.0


class Alignment(NamedTuple):
    """An estimate of the k terms of `Instants`, with its covariance.

    `common` (dims + 1,) is the shift and the log gain that are left in the fitted pattern.
    """

    terms: Floats
    covariance: Floats
    common: Floats

    @staticmethod
    def nominal(samples: Samples) -> "Alignment":
        count = samples.instants.terms
        return Alignment(np.zeros(count), np.eye(count), np.zeros(samples.points.shape[1] + 1))


@dataclass(frozen=True)
class Expectation:
    """What the current estimate expects at each of n samples, and the unstated noise it found.

    `points` are where the terms put the samples, and `slope` (n, dims) is the pattern's there.
    `smear` is what the dwell and the doubt in the angle add to the mean, `dwell_smear` the
    dwell's part, and `scatter` what that doubt adds to the variance. `log_gain` is all of the
    sample's shared gain, and `group_log_gain` the part that is not from the terms.

    For each of m instants, `loadings` is as `Displacement` gives it, and `effect_variances`
    (m, dims + 1) is the doubt left in the shift and the log gain, less what is common to all.
    """

    points: Floats
    power: Floats
    slope: Floats
    smear: Floats
    dwell_smear: Floats
    scatter: Floats
    log_gain: Floats
    group_log_gain: Floats
    unstated: Unstated
    alignment: Alignment
    loadings: Floats
    effect_variances: Floats

    @staticmethod
    def from_readings(samples: Samples, alignment: Alignment | None = None) -> "Expectation":
        """Before any fit: each reading as it is, with the terms left out."""
        zeros = np.zeros(len(samples))
        effects = (len(samples.instants), samples.points.shape[1] + 1)
        return Expectation(
            points=samples.points,
            power=np.maximum(samples.power, 0),
            slope=np.zeros(samples.points.shape),
            smear=zeros,
            dwell_smear=zeros,
            scatter=zeros,
            log_gain=zeros,
            group_log_gain=zeros,
            unstated=Unstated(),
            alignment=alignment or Alignment.nominal(samples),
            loadings=np.zeros((*effects, samples.instants.terms)),
            effect_variances=np.zeros(effects),
        )

    def reading(self, power: Floats) -> Floats:
        """What the receiver would log where the pattern has this power."""
        return (power + self.smear) * np.exp(self.log_gain)


class Linearised:
    """Each sample as a `value` with Gaussian noise of some `variance`. All columns are (n,).

    Gain noise is normal in dB and the floor in power, so the variance is additive + relative P^2.
    With knee^2 = additive / relative, t(P) = asinh(P / knee) has constant variance under both. The
    fit is Gauss-Newton on t, about the expected power P:

        value = P + (t(reading) - t(P)) / t'(P) + P group_log_gain,   1 / t'(P) = sqrt(knee^2 + P^2)

    where the reading has lost its shared gains, and P holds the smear, which the value then loses.
    So weights come from the estimate, not the reading, and strong gain noise does not bias the
    level. `log_jacobian` is log(d value / d reading), and `doubt` is variance of the expectation.
    """

    def __init__(
        self, samples: Samples, expected: Expectation, doubt: Floats | float = 0.0
    ) -> None:
        self.looks = samples.looks
        self.power = power = np.maximum(expected.power + expected.smear, 0)
        self.sources = independent_variances(samples, power**2, np.sum(expected.slope**2, axis=1))
        self.stated = sum(self.sources.values(), (_LEAST_NOISE * power.max(initial=1e-30)) ** 2)
        self.stated += expected.scatter
        self.variance = self.variance_with(expected.unstated) + doubt
        relative = (NEPERS_PER_DB * samples.noise.gain_db) ** 2 + range_share(samples) ** 2
        relative = (relative + expected.unstated.gain) / samples.looks
        additive = np.maximum(self.variance - relative * power**2, _LEAST_SHARE * self.variance)
        knee = np.sqrt(additive / np.maximum(relative, _LEAST_SHARE))
        reading = samples.power * np.exp(-expected.log_gain)
        stretch = np.hypot(knee, power)
        miss = stretch * (np.arcsinh(reading / knee) - np.arcsinh(power / knee))
        self.residual = power - expected.power - expected.smear + miss
        self.value = expected.power + self.residual + power * expected.group_log_gain
        self.log_jacobian = np.log(stretch / np.hypot(knee, reading)) - expected.log_gain

    def variance_with(self, unstated: Unstated) -> Floats:
        return self.stated + (unstated.floor + unstated.gain * self.power**2) / self.looks
