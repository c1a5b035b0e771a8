"""Find spikes, drop-outs and clipped readings, and fit without them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from reconstruction.antennas import Antenna
from reconstruction.arrays import Array
from reconstruction.domain import Domain
from reconstruction.mixture import Mixture
from reconstruction.observations import bins
from reconstruction.samples import Samples

FEW_SAMPLES = 300
_SUSPECT_Z = 2.3
_OUTLIER_Z = 4.5
# One reading in a hundred is wild, and may then lie anywhere within 30 dB either way.
_LOG_OUTLIER_DENSITY = np.log(0.01 / 14)


def clipped(readings: Array) -> Array:
    """Raw readings that pile up at the log's highest or lowest value."""
    levels, counts = np.unique(readings, return_counts=True)
    found = np.zeros(len(readings), dtype=bool)
    if len(levels) > 3:
        # A rounded log piles up at a smooth peak too, but by less than three times.
        for end, beside in ((0, counts[1:4]), (-1, counts[-4:-1])):
            if counts[end] >= 3 * beside.max():
                found |= readings == levels[end]
    return found


def robust_spread(z: Array) -> float:
    """The standard deviation that the bulk of some z-scores shows."""
    return float(1.4826 * np.median(np.abs(z)))


def _suspects(fit: Mixture, most: int) -> list[int]:
    """Take out the worst leave-one-out residual again and again, since one can hide another."""
    precision, alpha = fit.best.posterior.precision.copy(), fit.best.posterior.alpha.copy()
    found: list[int] = []
    while len(found) < most:
        z = np.abs(alpha) / np.sqrt(np.maximum(np.diag(precision), 1e-300))
        z[found] = 0
        worst = int(z.argmax())
        if z[worst] < max(_SUSPECT_Z, -ndtri(0.15 / len(z))):
            break
        found.append(worst)
        column = precision[:, worst] / precision[worst, worst]
        alpha -= column * alpha[worst]
        precision -= np.outer(column, precision[worst])
    return found


def _fit_few(
    domain: Domain, antennas: Sequence[Antenna], samples: Samples
) -> tuple[Mixture, Array]:
    """Outliers inflate the tuned scales and so hide. Tune without the suspects, then judge them."""
    log_density = _LOG_OUTLIER_DENSITY - np.log(np.abs(samples.power) + samples.floor + 1e-300)
    kept = np.ones(len(samples), dtype=bool)
    fit = Mixture(domain, antennas, samples)
    best, trial, trial_kept = fit.best.evidence, fit, kept
    for _ in range(4):
        suspects = _suspects(trial, len(samples) // 5 - int((~trial_kept).sum()))
        if not suspects:
            break
        before, trial_kept = trial_kept, trial_kept.copy()
        trial_kept[np.flatnonzero(before)[suspects]] = False
        trial = Mixture(domain, antennas, samples[trial_kept])
        while not trial_kept.all():
            out = np.flatnonzero(~trial_kept)
            cleared = out[np.abs(trial.best.surprise(samples[out])[1]) < _OUTLIER_Z]
            trial_kept[cleared] = True
            if not len(cleared) or (trial_kept == before).all():
                break
            trial = Mixture(domain, antennas, samples[trial_kept])
        if (trial_kept == before).all():
            break
        score = trial.best.evidence + log_density[~trial_kept].sum()
        if score > best:
            best, fit, kept = score, trial, trial_kept
    return fit, kept


def _medians(domain: Domain, samples: Samples) -> Array:
    """The median sample of each patch, for as many patches as a small fit can take."""
    across = 200 if domain.dims == 1 else 17
    patch = bins(domain, samples.points, across)
    order = np.lexsort((samples.power, patch))
    starts, counts = np.unique(patch[order], return_index=True, return_counts=True)[1:]
    spare = np.linspace(0, len(samples) - 1, max(40 - len(starts), 0)).astype(int)
    return np.union1d(order[starts + counts // 2], spare)


def robust_fit(
    domain: Domain, antennas: Sequence[Antenna], samples: Samples
) -> tuple[Mixture, Array]:
    """The fit, and which samples it kept. Time and memory are linear in a long log."""
    if len(samples) <= FEW_SAMPLES:
        return _fit_few(domain, antennas, samples)
    fit = _fit_few(domain, antennas, samples[_medians(domain, samples)])[0]
    # Chance alone should flag a sample in at most one log of twenty.
    threshold = max(_OUTLIER_Z, -ndtri(0.025 / len(samples)))
    z, kept = fit.best.surprise(samples)[1], np.zeros(len(samples), dtype=bool)
    for done in range(5):
        within = np.abs(z) < threshold * max(robust_spread(z), 1.0)
        if done > 1 and np.sum(within != kept) <= 1e-4 * len(samples):
            break
        kept = within
        fit = Mixture(domain, antennas, samples[kept], fit)
        z[kept] = fit.best.leave_one_out()[1]
        if not kept.all():
            z[~kept] = fit.best.surprise(samples[~kept])[1]
    return fit, kept
