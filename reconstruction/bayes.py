"""The Bayesian estimator."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from reconstruction.antennas import Antenna
from reconstruction.arrays import NEPERS_PER_DB, Z_95, Array
from reconstruction.domain import Domain
from reconstruction.errors import UnderdeterminedError
from reconstruction.estimate import Estimate
from reconstruction.mixture import Mixture
from reconstruction.outliers import robust_fit
from reconstruction.samples import Samples

FEWEST_SAMPLES = 4
_BUDGET_POINTS = 600


def _positive_quantile(mean: Array, deviation: Array, share: float) -> Array:
    """A quantile of the normal distribution, given that power is not negative."""
    above = ndtri_exp(np.log1p(-share) + log_ndtr(mean / deviation))
    return np.maximum(mean - deviation * above, 1e-3 * deviation)


def _positive_estimate(mean: Array, deviation: Array) -> Array:
    """The mode once zero power is made unlikely: of the density times power^(1/4).

    It is the mean wherever that stands clear of zero. Elsewhere it stays near the uncertainty,
    so that an undershoot beside a steep flank is not shown as a deep null.
    """
    mode = (mean + np.hypot(mean, deviation)) / 2
    return np.minimum(mode, _positive_quantile(mean, deviation, 0.9))


def _budget(fit: Mixture, points: Array, widening: float) -> dict[str, float]:
    points = points[:: 1 + len(points) // _BUDGET_POINTS]
    best, prepared, data = fit.best.posterior, fit.best.prepared, fit.best.data
    influence = best.influence(points)
    spread = np.mean(influence**2, axis=0)
    budget = {
        name: spread @ prepared.merger.variance(part)
        for name, part in prepared.rows.sources.items()
    }
    carried = [np.sum(influence * (influence @ term)) / len(points) for term in data.extra_terms]
    mean, variance = fit.moments(points)
    total, common = float(variance.mean()), best.common_variances * np.mean(mean**2)
    for kind, name in enumerate(("pass_gain", "calibrator_gain")):
        budget[name] = best.gain_variance(kind) * carried[2 + kind] + common[kind]
    budget["unstated_noise"] = best.extras[:2] @ carried[:2]
    budget["sampling"] = max(total - sum(budget.values()), 0.0)
    budget["unstated_noise"] += total * (widening**2 - 1)
    return {name: max(float(value), 0.0) for name, value in budget.items()}


def fit_bayes(domain: Domain, antennas: Sequence[Antenna], samples: Samples) -> Estimate:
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
    fit, kept = robust_fit(domain, antennas, samples)
    predicted, z = np.empty((2, len(samples)))
    predicted[kept], z[kept] = fit.best.leave_one_out()
    if not kept.all():
        predicted[~kept], z[~kept] = fit.best.surprise(samples[~kept])
    # Whatever misfit tuning could not explain as noise still widens the band.
    widening = max(float(np.sqrt(np.mean(z[kept] ** 2))), 1.0)
    mean, variance = fit.moments(domain.grid)
    deviation = widening * np.sqrt(variance)
    covered = domain.covered(samples.points[kept])

    def draws(points: Array, count: int, rng: np.random.Generator) -> Array:
        counts = np.diff(np.round(np.cumsum([0, *fit.weights]) * count)).astype(int)
        parts = [
            f.posterior.draws(points, n, rng) for f, n in zip(fit.fits, counts, strict=True) if n
        ]
        centre = np.concatenate(parts).mean(axis=0)
        return centre + widening * (np.concatenate(parts) - centre)

    best, rows = fit.best.posterior, fit.best.prepared.rows
    unstated = (
        best.extras[0]
        + (best.extras[1] + best.extras[2] * (np.ptp(samples.window) > 0)) * rows.power**2
    )
    stated = rows.stated + best.data.shared_variances[0] * rows.power**2
    # What tuning adds at the level of rounding error is no contradiction.
    stated = stated + (1e-5 * rows.power.max()) ** 2
    offsets = np.column_stack([best.log_gains(1), best.calibrator_deviations()])
    offsets[~best.data.groups[1]] = np.nan
    names = (each.prior.name for each in fit.fits)
    return Estimate(
        power=_positive_estimate(mean, deviation),
        low=np.maximum(mean - Z_95 * deviation, 0.0),
        high=_positive_quantile(mean, deviation, 0.975),
        deviation=deviation,
        covered=covered,
        kept=kept,
        predicted=predicted,
        z=z,
        draws=draws,
        budget=lambda: _budget(fit, domain.grid[covered if covered.any() else ...], widening),
        noise_ratio=widening * float(np.sqrt(np.mean(1 + unstated / stated))),
        details={
            "kind": "bayes",
            "priors": dict(zip(names, fit.weights.round(3).tolist(), strict=True)),
            "unstated_noise": {
                "floor": float(np.sqrt(best.extras[0])),
                "gain_db": float(np.sqrt(best.extras[1]) / NEPERS_PER_DB),
                "pass_gain_db": float(np.sqrt(best.extras[2]) / NEPERS_PER_DB),
            },
        },
        offsets_db=offsets[: len(offsets) * (best.data.groups[1].sum() > 1)] / NEPERS_PER_DB,
    )
