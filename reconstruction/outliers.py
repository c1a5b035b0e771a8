"""Find spikes, drop-outs and clipped readings, and fit without them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.antennas import Antenna
from reconstruction.arrays import Floats, Indices, Mask, to_db
from reconstruction.cells import bins
from reconstruction.domain import Domain
from reconstruction.fitting import Prediction
from reconstruction.mixture import MOST_ROUNDS, Mixture
from reconstruction.samples import Samples

# Up to this many samples are judged by refitting without them.
_FEW_SAMPLES = 300
# A suspect costs only a refit, so chance may raise one in three campaigns of ten. To stay out, it
# must be so far off that chance all but never does it.
_SUSPECT_Z, _SUSPECT_TAIL = 2.3, 0.15
_OUTLIER_Z = 4.5
# In a long log, chance alone should flag a sample in at most one log of twenty.
_OUTLIER_TAIL = 0.025
# At most one sample in five is set aside, in at most so many rounds.
_MOST_SUSPECTS_ONE_IN = 5
_FEW_ROUNDS, _LONG_ROUNDS = 4, 5
# A long log has settled when fewer than this share of its samples change sides.
_SETTLED_SHARE = 1e-4
# The start of a map whose antenna and directions are known need not settle: the whole log follows.
_ROUGH_ROUNDS = 3
# A map goes on, for at most so many rounds in all, while its peak rises by 0.2 dB in one.
_MOST_CLIMBING_ROUNDS, _CLIMBING_RATIO = 12, 1.05
# Patches whose medians start a long log's fit: under `_FEW_SAMPLES` in all, and never too few.
_LINE_PATCHES, _MAP_SIDE_PATCHES, _FEWEST_MEDIANS = 200, 17, 40
# Steps of this size or more make equal readings common. A short log may skip some of them.
_COARSE_DB, _MOST_STEPS_IN_LEAST_GAP = 0.09, 3
# A gap this near to a whole number of steps is one.
_WHOLE_STEP = 0.02
# Enough to show an antenna three times the stated size.
_PATCHES_PER_LOBE = 8
# A map's start costs the fourth power of its side. Two patches to a lobe hold the stated antenna's
# power (Nyquist), and the whole log then corrects the rest.
_MAP_PATCHES_PER_LOBE, _FEWEST_MAP_SIDE_PATCHES = 2, 12
#: The standard deviation of a normal distribution, over its median absolute deviation.
DEVIATION_PER_MAD = 1.4826
# One reading in a hundred is wild, and may then lie anywhere within 30 dB either way.
_LOG_OUTLIER_DENSITY = np.log(0.01 / 14)


class Judged(NamedTuple):
    """For each sample: whether it is in the fit, the reading that the others predict, and its
    miss in deviations. `evidence` is the log density of a few readings, wild ones included.
    """

    kept: Mask
    predicted: Floats
    z: Floats
    evidence: float


def _coarsely_rounded(levels: Floats) -> bool:
    """Whether distinct positive readings lie a whole number of coarse steps apart in dB."""
    gaps_db = np.diff(to_db(levels[levels > 0]))
    if not len(gaps_db):
        return False
    for parts in range(1, _MOST_STEPS_IN_LEAST_GAP + 1):
        steps = gaps_db / (gaps_db.min() / parts)
        if (
            gaps_db.min() / parts >= _COARSE_DB
            and np.abs(steps - steps.round()).max() < _WHOLE_STEP
        ):
            return True
    return False


def clipped(readings: Floats) -> Mask:
    """Raw readings that pile up at the log's highest or lowest value.

    A rounded log piles up at a smooth peak too, on average by less than three times. Counts
    scatter by their root, so there the pile must also stand three deviations clear of that.
    """
    levels, counts = np.unique(readings, return_counts=True)
    found = np.zeros(len(readings), dtype=bool)
    if len(levels) > 3:
        chance = 3.0 if _coarsely_rounded(levels) else 0.0
        for end, beside in ((0, counts[1:4]), (-1, counts[-4:-1])):
            usual = 3 * beside.max()
            if counts[end] >= usual + chance * np.sqrt(usual):
                found |= readings == levels[end]
    return found


def robust_spread(z: Floats) -> float:
    """The standard deviation that the bulk of some z-scores shows."""
    return float(DEVIATION_PER_MAD * np.median(np.abs(z)))


def _suspects(fit: Mixture, most: int) -> list[int]:
    """Take out the worst leave-one-out residual again and again, since one can hide another.

    With Q = C^-1, sample i has z = alpha_i / sqrt(Q_ii). Taking it out is a rank-one step:
    alpha -= Q_:i alpha_i / Q_ii, and Q -= Q_:i Q_i: / Q_ii.
    """
    precision, alpha = fit.best.posterior.precision.copy(), fit.best.posterior.alpha.copy()
    found: list[int] = []
    while len(found) < most:
        z = np.abs(alpha) / np.sqrt(np.maximum(np.diag(precision), 1e-300))
        z[found] = 0
        worst = int(z.argmax())
        if z[worst] < max(_SUSPECT_Z, -scipy.special.ndtri(_SUSPECT_TAIL / len(z))):
            break
        found.append(worst)
        column = precision[:, worst] / precision[worst, worst]
        alpha -= column * alpha[worst]
        precision -= np.outer(column, precision[worst])
    return found


def _fit_few(
    domain: Domain, antennas: Sequence[Antenna], samples: Samples, rounds: int = MOST_ROUNDS
) -> tuple[Mixture, Mask, float]:
    """Outliers inflate the tuned scales and so hide. Tune without the suspects, then judge them."""
    log_density = _LOG_OUTLIER_DENSITY - np.log(np.abs(samples.power) + samples.floor + 1e-300)
    kept = np.ones(len(samples), dtype=bool)
    fit = Mixture(domain, antennas, samples, rounds=rounds)
    best, trial, trial_kept = fit.best.evidence, fit, kept
    for _ in range(_FEW_ROUNDS):
        suspects = _suspects(
            trial, len(samples) // _MOST_SUSPECTS_ONE_IN - int(np.count_nonzero(~trial_kept))
        )
        if not suspects:
            break
        before, trial_kept = trial_kept, trial_kept.copy()
        trial_kept[np.flatnonzero(before)[suspects]] = False
        trial = Mixture(domain, antennas, samples[trial_kept], rounds=rounds)
        while not trial_kept.all():
            out = np.flatnonzero(~trial_kept)
            cleared = out[np.abs(trial.best.surprise(samples[out]).z) < _OUTLIER_Z]
            trial_kept[cleared] = True
            if not len(cleared) or (trial_kept == before).all():
                break
            trial = Mixture(domain, antennas, samples[trial_kept], rounds=rounds)
        if (trial_kept == before).all():
            break
        score = trial.best.evidence + log_density[~trial_kept].sum()
        if score > best:
            best, fit, kept = score, trial, trial_kept
    return fit, kept, best


def _medians(domain: Domain, antennas: Sequence[Antenna], samples: Samples) -> Indices:
    """The median sample of each patch, for as many patches as a small fit can take."""
    across = _LINE_PATCHES if domain.dims == 1 else _MAP_SIDE_PATCHES
    if antennas:
        lobes = np.max(domain.width_deg / antennas[0].resolution_deg)
        if domain.dims == 1:
            across = int(np.clip(_PATCHES_PER_LOBE * lobes, 2 * _FEWEST_MEDIANS, across))
        else:
            across = int(np.clip(_MAP_PATCHES_PER_LOBE * lobes, _FEWEST_MAP_SIDE_PATCHES, across))
    patch = bins(domain, samples.points, across)
    order = np.lexsort((samples.power, patch))
    _, starts, counts = np.unique(patch[order], return_index=True, return_counts=True)
    spare = np.linspace(0, len(samples) - 1, max(_FEWEST_MEDIANS - len(starts), 0)).astype(int)
    return np.union1d(order[starts + counts // 2], spare)


def _predictions(fit: Mixture, samples: Samples, kept: Mask) -> Prediction:
    found = np.empty((len(Prediction._fields), len(samples)))
    found[:, kept] = fit.best.leave_one_out()
    if not kept.all():
        found[:, ~kept] = fit.best.surprise(samples[~kept])
    return Prediction(*found)


def _is_climbing(fit: Mixture) -> bool:
    """Whether the peak still stands well above the one about which the fit was linearised.

    A map's main lobe may hold so few of the medians that the start takes it for noise. Steps in the
    log of the power then regain it only by a few dB a round.
    """
    best = fit.best
    peak = best.posterior.mean(best.data.points).max()
    return bool(peak > _CLIMBING_RATIO * best.prepared.expected.power.max())


def robust_fit(
    domain: Domain, antennas: Sequence[Antenna], samples: Samples
) -> tuple[Mixture, Judged]:
    """The fit, and what it makes of each sample. Time and memory are linear in a long log."""
    if len(samples) <= _FEW_SAMPLES:
        fit, kept, evidence = _fit_few(domain, antennas, samples)
        found = _predictions(fit, samples, kept)
        return fit, Judged(kept, found.reading, found.z, evidence)
    medians = samples[_medians(domain, antennas, samples)].compacted()
    rough = domain.dims == 2 and bool(antennas) and not samples.instants.terms
    fit, _, evidence = _fit_few(domain, antennas, medians, _ROUGH_ROUNDS if rough else MOST_ROUNDS)
    threshold = max(_OUTLIER_Z, -scipy.special.ndtri(_OUTLIER_TAIL / len(samples)))
    found, kept = fit.best.surprise(samples), np.zeros(len(samples), dtype=bool)
    climbing = False
    for done in range(_MOST_CLIMBING_ROUNDS):
        within = np.abs(found.wild_z) < threshold * max(robust_spread(found.wild_z), 1.0)
        settled = done > 1 and np.count_nonzero(within != kept) <= _SETTLED_SHARE * len(samples)
        if (settled or done >= _LONG_ROUNDS) and not climbing:
            break
        kept = within
        fit = Mixture(domain, antennas, samples[kept], fit)
        found = _predictions(fit, samples, kept)
        climbing = domain.dims == 2 and _is_climbing(fit)
    return fit, Judged(kept, found.reading, found.z, evidence)
