"""The Bayesian estimator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from reconstruction.antennas import Antenna
from reconstruction.arrays import NEPERS_PER_DB, Z_95, Floats, or_all
from reconstruction.budget import error_budget
from reconstruction.crosses import covered_by
from reconstruction.domain import Domain
from reconstruction.errors import PatternInputError, UnderdeterminedError
from reconstruction.estimate import Estimate, Offset, Terms
from reconstruction.fitting import Fit
from reconstruction.mixture import Mixture
from reconstruction.nulls import dips
from reconstruction.outliers import robust_fit
from reconstruction.restoring import Moments
from reconstruction.samples import Samples
from reconstruction.shared_errors import CalibratorGain, CalibratorPattern, GainDrift, PassGain

#: A level, a pointing and a width, and one sample to judge them by.
FEWEST_SAMPLES = 4
# What tuning adds below this share of the peak is rounding error, and contradicts no scenario.
_ROUNDING_SHARE = 1e-5
# With nothing known of the antenna, its sector may hold this many lobes.
_MOST_LOBES = 40


def _positive_quantile(mean: Floats, deviation: Floats, share: float) -> Floats:
    """A quantile q of the normal distribution, given that power is not negative.

    It solves Phi((m - q) / s) = (1 - share) Phi(m / s), in logs, which can't underflow.
    """
    above = scipy.special.ndtri_exp(np.log1p(-share) + scipy.special.log_ndtr(mean / deviation))
    return np.maximum(mean - deviation * above, 1e-3 * deviation)


def _positive_estimate(mean: Floats, deviation: Floats) -> Floats:
    """The mode of the density times power^(1/4), which is (m + sqrt(m^2 + s^2)) / 2.

    It is the mean wherever that stands clear of zero. Elsewhere it stays near the uncertainty,
    so that an undershoot beside a steep flank is not shown as a deep null, yet inside the band.
    """
    mode = (mean + np.hypot(mean, deviation)) / 2
    return np.minimum(mode, _positive_quantile(mean, deviation, 0.9))


def _noise_ratio(fit: Fit) -> float:
    """The rms of the noise found over the noise stated."""
    posterior, rows = fit.posterior, fit.prepared.rows
    wandering = [name for name in (PassGain.name, GainDrift.name) if name in fit.data.shared]
    unstated = rows.variance_with(posterior.unstated) - rows.stated
    unstated += sum(map(posterior.unstated_variance, wandering)) * rows.power**2
    stated_relative = sum(fit.data.shared[name].stated_variance for name in wandering)
    stated = rows.stated + stated_relative * rows.power**2
    stated = stated + (_ROUNDING_SHARE * rows.power.max()) ** 2
    return float(np.sqrt(np.mean(1 + unstated / stated)))


def _calibrator_offsets(fit: Fit) -> dict[int, Offset]:
    name = CalibratorGain.name
    if not fit.data.shared[name].varies:
        return {}
    values_db = fit.posterior.log_gains(name) / NEPERS_PER_DB
    deviations_db = fit.posterior.log_gain_deviations(name) / NEPERS_PER_DB
    return {
        int(index): Offset(float(values_db[index]), float(deviations_db[index]))
        for index in np.flatnonzero(fit.data.shared[name].mean_weights)
    }


def _check(domain: Domain, antennas: Sequence[Antenna], samples: Samples) -> None:
    samples.check_measured(domain.dims)
    if not isinstance(antennas, Sequence) or any(each.domain != domain for each in antennas):
        raise PatternInputError("antennas must be a list, perhaps empty, of ones on this domain")
    if len(samples) < FEWEST_SAMPLES:
        raise UnderdeterminedError(
            f"{len(samples)} samples are too few; the Bayesian model needs {FEWEST_SAMPLES}"
        )
    if not (samples.power > 3 * samples.floor).any():
        raise UnderdeterminedError(
            f"none of the {len(samples)} samples stands above three times the noise floor: the "
            f"strongest is {samples.power.max():.3g} of the nominal peak and the floor is "
            f"{np.median(samples.floor):.3g}. Check the power unit, the link and noise.floor"
        )


def _band(moments: Moments, widening: float, level_variance: float) -> tuple[Floats, ...]:
    """The estimate, both ends of its band, and its deviation.

    The doubt in the level is normal in dB, so it is added to the band's half-widths in dB.
    """
    own = widening * np.sqrt(moments.own_variance)
    deviation = np.sqrt(moments.variance + (widening**2 - 1) * moments.own_variance)
    power = _positive_estimate(moments.mean, np.minimum(own, deviation))
    low = np.clip(moments.mean - Z_95 * deviation, 0.0, power)
    high = _positive_quantile(moments.mean, deviation, 0.975)
    level = Z_95 * np.sqrt(level_variance)
    with np.errstate(divide="ignore"):
        low = power * np.exp(-np.hypot(np.log(low / power), level))
    high = power * np.exp(np.hypot(np.log(high / power), level))
    return power, low, high, np.sqrt(deviation**2 + level_variance * moments.mean**2)


def _details(fit: Mixture) -> dict[str, Any]:
    posterior = fit.best.posterior

    def unstated_db(source: str) -> float:
        return float(np.sqrt(posterior.unstated_variance(source)) / NEPERS_PER_DB)

    priors: dict[str, float] = {}
    for each, weight in zip(fit.fits, fit.weights.tolist(), strict=True):
        priors[each.prior.name] = priors.get(each.prior.name, 0.0) + weight
    unstated = {
        "floor": float(np.sqrt(posterior.unstated.floor)),
        "gain_db": unstated_db("gain"),
        "pass_gain_db": unstated_db(PassGain.name),
        "gain_drift_db": unstated_db(GainDrift.name),
    }
    if CalibratorPattern.name in fit.best.data.shared:
        unstated["calibrator_pattern_db"] = unstated_db(CalibratorPattern.name)
    drift = fit.best.data.shared.get(GainDrift.name)
    if drift and isinstance(drift.error, GainDrift):
        unstated["gain_drift_s"] = drift.error.correlation_s(fit.best.parameters)
    return {
        "kind": "bayes",
        "priors": {
            name: round(priors[name], 3) for name in sorted(priors, key=lambda n: -priors[n])
        },
        "unstated_noise": unstated,
    }


def _narrowest_null_deg(fit: Mixture, antennas: Sequence[Antenna]) -> float:
    """The antenna's lobe width if the samples bear it out; else nulls may be far narrower."""
    domain = fit.best.domain
    for antenna in antennas:
        if fit.best.prior.name.startswith(antenna.name):
            return float(antenna.resolution_deg.min())
    return min(domain.detail_deg(fit.best.posterior.mean), domain.width_deg.min() / _MOST_LOBES)


def fit_bayes(domain: Domain, antennas: Sequence[Antenna], samples: Samples) -> Estimate:
    """Fit a Gaussian process to measured samples, leaving out the wild ones.

    `antennas` is what is known beforehand, and may be empty. Raises `UnderdeterminedError` if the
    samples are too few or too faint.
    """
    _check(domain, antennas, samples)
    samples = samples.compacted()
    fit, judged = robust_fit(domain, antennas, samples)
    best, kept = fit.best, judged.kept
    # Whatever misfit tuning could not explain as noise still widens the band.
    widening = max(float(np.sqrt(np.mean(best.cell_z**2))), 1.0)
    power, low, high, deviation = _band(fit.moments(domain.grid), widening, fit.level_variance)
    points, gain = best.corrections(samples)
    covered = covered_by(domain, points[kept])
    details = _details(fit)
    ceiling: Floats = np.full(len(power), np.inf)
    if (lows := ~kept & (judged.z < 0)).any():
        corrected = samples.power / gain
        lobe_deg = _narrowest_null_deg(fit, antennas)
        ceiling, details["possible_nulls"] = dips(
            domain.grid, points[lows], corrected[lows], points[kept], corrected[kept], lobe_deg
        )

    def draws(at: Floats, count: int, rng: np.random.Generator) -> Floats:
        patterns = fit.draws(at, count, rng)
        centre = patterns.mean(axis=0)
        return centre + widening * (patterns - centre)

    return Estimate(
        power=power,
        low=np.minimum(low, ceiling),
        high=high,
        deviation=deviation,
        covered=covered,
        kept=kept,
        predicted=judged.predicted,
        z=judged.z,
        draws=draws,
        mean=fit.mean,
        budget=lambda: error_budget(fit, domain.grid[or_all(covered)], widening),
        noise_ratio=widening * _noise_ratio(best),
        details=details,
        points=points,
        gain=gain,
        calibrator_offsets=_calibrator_offsets(best),
        terms=Terms(*fit.terms()),
        null_ceiling=ceiling,
        evidence=judged.evidence,
    )
