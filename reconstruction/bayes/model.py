"""One prior and the readings: Gauss-Newton to a mode of the field, and Laplace's evidence there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import Batch, Complexes, Floats, Mask, row_blocks
from reconstruction.bayes import settings
from reconstruction.bayes.field import POINTINGS, Correlations, FieldPrior, Values
from reconstruction.bayes.likelihood import (
    Hyperpriors,
    Likelihood,
    NoiseLevel,
    Readings,
    log_dropout_share,
    log_outlier_density,
    log_outlier_odds,
    noise_level,
)
from reconstruction.bayes.nuisance import Effects, Nuisance
from reconstruction.bayes.settings import Hyperprior
from reconstruction.error_model import dwell_mean
from reconstruction.linear_algebra import inverse_from

# The variance of an outlier, in amplitude: enough for it to pull on nothing.
_IGNORED = 1e3
# Of the prior's variance, this share is added to the noise for rounding error.
_JITTER = 1e-9
# Entries of covariance matrices made at once, so that they stay in the processor's cache.
_CACHED_ENTRIES = 40_000
# The step of a slope, and the shortest dwell that blurs anything, in lobes.
_SLOPE_STEP_LOBES, _SHARP_LOBES = 1e-3, 1e-3
# A step through a null counts as no more than this turn, in radians.
_HALF_TURN = 2.0
# A shared gain beyond 22 dB comes from a start gone astray, and would overflow.
_MOST_LOG_GAIN = 5.0


class Cells(NamedTuple):
    """What a model is fitted to. `noise` has the hyperpriors of the independent noise."""

    readings: Readings
    nuisance: Nuisance
    noise: Mapping[str, Hyperprior]
    has_outliers: bool


@dataclass(frozen=True)
class States(Batch):
    """A batch of b solutions, for n cells and k terms.

    Each is linearised about `terms` (b, k) and the shared log gains `shared`. Those put the cells
    at `points`, and with the terms' own effect give them `log_gain`. A dwell adds `blur` to the
    power. `slope` (b, n, dims) is that of the amplitude, and `loadings` (b, n, k) its derivatives
    by the terms. The other columns are (b, n).

    The field at the cells is mean + covariance @ `alpha`, the real and imaginary parts each with
    their own covariance. In the last round the readings stood for amplitudes with this `variance`,
    and `pull` was their miss times the inverse of their whole covariance. `reading` is the
    amplitude that field and nuisance parameters give together.
    """

    theta: Floats
    score: Floats
    field: Complexes
    alpha: Complexes
    pull: Floats
    variance: Floats
    reading: Floats
    outlier: Mask
    terms: Floats
    shared: Floats
    points: Floats
    log_gain: Floats
    blur: Floats
    slope: Floats
    loadings: Floats

    @property
    def has_outliers(self) -> Mask:
        return np.asarray(self.outlier.any(axis=1))


def phase_of(field: Complexes) -> Complexes:
    return (field + 1e-300) / (np.abs(field) + 1e-300)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def field_from(real: Floats, imaginary: Floats, alpha: Complexes) -> Complexes:
    return times(real, alpha.real.copy()) + 1j * times(imaginary, alpha.imag.copy())


class Factors:
    """Cholesky factors of a batch of covariances, which are overwritten. Some may have `failed`."""

    def __init__(self, covariances: Floats) -> None:
        self.failed, self._lowers = np.zeros(len(covariances), dtype=bool), []
        for index, matrix in enumerate(covariances):
            lower, failure = scipy.linalg.lapack.dpotrf(matrix.T, 1, 0, 1)
            self.failed[index] = failure or not np.isfinite(lower[-1, -1])
            self._lowers.append(np.eye(len(matrix)) * _IGNORED if self.failed[index] else lower)

    def solve(self, right: Floats) -> Floats:
        solve = scipy.linalg.lapack.dpotrs
        return np.array([solve(a, b, 1)[0] for a, b in zip(self._lowers, right, strict=True)])

    def inverses(self) -> Floats:
        return np.array([inverse_from(np.tril(lower)) for lower in self._lowers])

    def inverse_diagonals(self) -> Floats:
        inverses = np.tril([scipy.linalg.lapack.dtrtri(lower, 1)[0] for lower in self._lowers])
        return np.einsum("bij,bij->bj", inverses, inverses)

    def half_log_determinants(self) -> Floats:
        return np.log([lower.diagonal() for lower in self._lowers]).sum(axis=1)


class Model:
    """Hyperparameters are the columns of `theta`, in the order of `names`."""

    def __init__(self, prior: FieldPrior, cells: Cells) -> None:
        self.prior, self.cells = prior, cells
        self.readings, self.nuisance = cells.readings, cells.nuisance
        hyperpriors = {**prior.hyperpriors, **cells.noise, **self.nuisance.hyperpriors}
        own_lobes, common_lobes = (each / prior.lobe_deg for each in self.nuisance.reach_deg)
        #: Whether the cells may lie so far from their places that the fit has several optima.
        self.is_displaced = bool((own_lobes > settings.HARMLESS_LOBES).any())
        for name, lobes in zip(POINTINGS, common_lobes, strict=False):
            if prior.antenna and name in hyperpriors:
                # The cells see the antenna's pointing and their common shift together.
                hyperpriors[name] = Hyperprior(0.0, float(np.hypot(hyperpriors[name].width, lobes)))
        self.names = list(hyperpriors)
        self.hyperprior = Hyperpriors(*np.array(list(hyperpriors.values())).T)
        self._blurs = bool((np.abs(self.readings.spread_deg) > _SHARP_LOBES * prior.lobe_deg).any())
        self._slopes = bool(self.nuisance.terms or self.readings.jitter_deg.any())

    def values(self, theta: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, theta.T[..., None], strict=True))

    def batches(self, count: int) -> list[slice]:
        return list(row_blocks(count, 1 + _CACHED_ENTRIES // len(self.readings) ** 2))

    def blank(self, theta: Floats, terms: Floats | None = None) -> States:
        """With no field yet, at the cells' places under some terms."""
        zeros = np.zeros((len(theta), len(self.readings)))
        terms = np.zeros((len(theta), self.nuisance.terms)) if terms is None else terms
        effects = self.nuisance.effects(terms)
        return States(
            theta=theta,
            score=zeros[:, 0],
            field=zeros + 0j,
            alpha=zeros + 0j,
            pull=zeros,
            variance=zeros,
            reading=zeros,
            outlier=zeros > 0,
            terms=terms,
            shared=zeros,
            points=self.readings.points + effects.own[..., :-1],
            log_gain=effects.own[..., -1],
            blur=zeros,
            slope=0 * effects.own[..., :-1],
            loadings=np.zeros((*zeros.shape, self.nuisance.terms)),
        )

    def term_loadings(self, terms: Floats) -> Effects:
        """Terms that move the cells but little act linearly, which saves a large array."""
        return (
            self.nuisance.loadings(terms) if self.is_displaced else self.nuisance.nominal_loadings
        )

    def noise_level(self, values: Values) -> NoiseLevel:
        return noise_level(self.readings, self.nuisance.samples.noise.gain_db, values)

    def amplitude(self, states: States) -> Floats:
        """The field's size that each reading shows, were it exact."""
        return np.sqrt(np.maximum(self.readings.power * np.exp(-states.log_gain) - states.blur, 0))

    def likelihood(self, states: States) -> Likelihood:
        """An error of angle acts through the slope, as a floor of that reading's own."""
        gain, floor = self.noise_level(self.values(states.theta))
        if self.readings.jitter_deg.any():
            by_angle = 2 * self.amplitude(states) * np.linalg.norm(states.slope, axis=-1)
            floor = np.hypot(floor, by_angle * self.readings.jitter_deg)
        return Likelihood(self.readings, NoiseLevel(gain, floor), np.exp(states.log_gain))

    def moments(
        self, states: States, known: Correlations | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The field's prior mean at the cells, and the covariances of its two parts."""
        values = self.values(states.theta)
        at = self.prior.embed(values, states.points)
        return at.mean, *self.prior.covariance(values, at, at, known)

    def nuisance_covariance(self, states: States) -> Floats:
        """What the nuisance parameters add to the amplitudes; (b, n, n)."""
        found = states.loadings @ states.loadings.swapaxes(1, 2)
        if self.nuisance.gains:
            half = self.amplitude(states) / 2
            gains = self.nuisance.gain_covariance(self.values(states.theta))
            found += gains * half[:, :, None] * half[:, None]
        return found

    @staticmethod
    def covariance(
        real: Floats, imaginary: Floats, nuisance: Floats, phase: Complexes, variance: Floats
    ) -> Floats:
        """Of the amplitudes, which to first order are the field's part along its own `phase`."""
        found = real * phase.real[:, :, None] * phase.real[:, None]
        found += imaginary * phase.imag[:, :, None] * phase.imag[:, None]
        found += nuisance
        diagonal = np.einsum("bii->bi", found)
        diagonal += variance + _JITTER * diagonal
        return found

    def predict(self, states: States, points: Floats) -> Complexes:
        """Each state's field at points (m, dims) or (b, m, dims); (b, m)."""
        points, found = np.broadcast_to(points, (len(states), *points.shape[-2:])), []
        for part in self.batches(len(states)):
            values, pieces = self.values(states.theta[part]), []
            cells = self.prior.embed(values, states.points[part])
            for rows in row_blocks(points.shape[1], 1 + _CACHED_ENTRIES // len(self.readings)):
                at = self.prior.embed(values, points[part, rows])
                covariances = self.prior.covariance(values, at, cells)
                pieces.append(at.mean + field_from(*covariances, states.alpha[part]))
            found.append(np.hstack(pieces))
        return np.vstack(found)

    def descend(self, states: States, heats: Sequence[float], judge: Mask | bool = False) -> States:
        """A round of Gauss-Newton for each of `heats`, which is noise that is added for annealing.

        With g the field's phase, a round solves the linear model

            amplitude = Re(conj(g) E) + nuisance + noise

        in its dual form. The readings hardly hold the phase, so its step is limited, and halved
        when it swings. The field is then put back onto the amplitudes that the round found. Where
        `judge` holds, outliers are decided anew. The score is the log of Laplace's evidence times
        the hyperprior (Rasmussen and Williams, Gaussian Processes for Machine Learning, 3.4.4).
        """
        judge = np.broadcast_to(judge & self.cells.has_outliers, len(states))
        parts = self.batches(len(states))
        with np.errstate(all="ignore"):
            return States.joined([self._descend(states[p], heats, judge[p]) for p in parts])

    def _descend(self, states: States, heats: Sequence[float], judge: Mask) -> States:
        mean, real, imaginary = self.moments(states)
        nuisance, likelihood = self.nuisance_covariance(states), self.likelihood(states)
        shown, blur, clipped = self.amplitude(states), states.blur, self.readings.clipped
        # The nuisance parameters have a mean of 0, which lies this far from the linearisation.
        offset = -shown * states.shared / 2 - times(states.loadings, states.terms)
        # Below this amplitude the noise is no longer small, and a reading's slope says nothing.
        least = np.sqrt(likelihood.deviation) / 2
        low, high = np.where(clipped < 0, 0, shown / 2), np.where(clipped > 0, np.inf, 2 * shown)
        high += 2 * least
        as_outlier = log_outlier_density(self.readings.power, 1.0)

        cells = len(self.readings)
        field, outlier, alpha = states.field, states.outlier, np.zeros_like(states.field)
        pace, turned, effect = np.ones((len(states), 1)), 0 * shown, 0 * shown
        for done, heat in enumerate(heats):
            size, phase = np.abs(field), phase_of(field)
            near = np.clip(size + effect, low, high)
            step, information = likelihood.newton_step(near**2 + blur)
            per_z = likelihood.level.deviation(near**2 + blur) / (2 * np.maximum(near, least))
            target = np.maximum(near + step * per_z, 0)
            variance = per_z**2 / information + _IGNORED * outlier
            variance += (heat * (shown + settings.ANNEALING_FILL)) ** 2
            factors = Factors(self.covariance(real, imaginary, nuisance, phase, variance))
            pull = factors.solve(target - offset - phase.real * mean)
            effect = offset + times(nuisance, pull)

            move = mean + field_from(real, imaginary, phase * pull) - field
            along = phase.conj() * move
            if done:
                turn = np.clip(along.imag / (size + least), -_HALF_TURN, _HALF_TURN)
                swings = np.sum(turn * turned, axis=1, keepdims=True) < 0
                longest = settings.LONGEST_TURN_RAD / np.sqrt(np.mean(turn**2, axis=1) + 1e-18)
                pace = np.minimum(pace * np.where(swings, 0.5, 1.5), longest.clip(max=1)[:, None])
                turned = turn
            field, alpha = field + pace * move, alpha + pace * (phase * pull - alpha)
            back = phase * factors.solve(size + along.real - np.abs(field))
            field, alpha = field + field_from(real, imaginary, back), alpha + back

            if judge.any() and done < len(heats) - 2:
                # Each reading against what the others predict: its log odds of being an outlier.
                precision = factors.inverse_diagonals()
                spread = np.maximum(1 / precision - variance, 0) + per_z**2 / self.readings.looks
                spread += (heat * (shown + settings.ANNEALING_FILL)) ** 2
                odds = as_outlier + states.log_gain + np.log(likelihood.deviation / per_z)
                odds += (np.log(2 * np.pi * spread) + (pull / precision) ** 2 / spread) / 2
                others = outlier.sum(axis=1, keepdims=True) - outlier
                odds += log_outlier_odds(others + 1, cells) - log_outlier_odds(others, cells)
                odds += log_dropout_share(pull / precision)
                outlier = outlier ^ (_clearest(np.where(outlier, -odds, odds)) & judge[:, None])

        reading = np.maximum(np.abs(field) + effect, 0)
        as_outlier = as_outlier + log_dropout_share(shown - reading)
        density = np.where(outlier, as_outlier, likelihood.log_density(reading**2 + blur))
        prior_cost = (alpha.conj() * (field - mean)).real + pull * (effect - offset)
        score = np.sum(density - prior_cost / 2 + np.log(variance) / 2, axis=1)
        score += log_outlier_odds(outlier.sum(axis=1), cells) - factors.half_log_determinants()
        score += self.hyperprior.log_density(states.theta) + self.prior.log_odds
        score[factors.failed | ~np.isfinite(score)] = -np.inf
        return replace(
            states,
            score=score,
            field=field,
            alpha=alpha,
            pull=pull,
            variance=variance,
            reading=reading,
            outlier=outlier,
        )

    def relinearise(self, states: States) -> States:
        """About the nuisance parameters that each state found. `descend` must follow."""
        values, terms, shared = self.values(states.theta), states.terms, states.shared
        pull = np.where(np.isfinite(states.score)[:, None], states.pull, 0)
        if self.nuisance.gains:
            gains = self.nuisance.gain_covariance(values)
            shared = times(gains, self.amplitude(states) / 2 * pull)
        if self.nuisance.terms:
            step = times(states.loadings.swapaxes(1, 2), pull) - terms
            if not states.loadings.any():
                step = 0 * step
            moved = self.blank(states.theta, terms + step).points - states.points
            longest = np.abs(moved / self.prior.lobe_deg).max(axis=(1, 2))
            terms = terms + step / np.maximum(longest / settings.LONGEST_MOVE_LOBES, 1)[:, None]
        new = replace(states, terms=terms, shared=shared.clip(-_MOST_LOG_GAIN, _MOST_LOG_GAIN))
        return self.placed(new, self, states, keeps_field=not self.nuisance.terms)

    def placed(
        self, new: States, source: "Model", old: States, keeps_field: bool = False
    ) -> States:
        """`new` at its terms and shared gains, with the field, slopes and blur that `old` gives."""
        effects = self.nuisance.effects(new.terms)
        points = self.readings.points + effects.own[..., :-1]
        field = new.field if keeps_field else source.predict(old, points)
        new = replace(new, field=field, points=points, log_gain=new.shared + effects.own[..., -1])
        if self._blurs:

            def power(at: Floats) -> Floats:
                is_middle = np.array_equal(at, points)
                return np.abs(field if is_middle else source.predict(old, at)) ** 2

            blurred = dwell_mean(power, points, self.readings.spread_deg)
            new = replace(new, blur=blurred - np.abs(field) ** 2)
        if self._slopes:
            steps_deg = _SLOPE_STEP_LOBES * self.prior.lobe_deg
            changes = [source.predict(old, points + step) - field for step in np.diag(steps_deg)]
            slope = (phase_of(field).conj() * changes).real.transpose(1, 2, 0) / steps_deg
            by_effect = np.concatenate([slope, self.amplitude(new)[..., None] / 2], axis=-1)
            loadings = (by_effect[:, :, None] @ self.term_loadings(new.terms).own)[:, :, 0]
            new = replace(new, slope=slope, loadings=loadings)
        return new


def _clearest(gain: Floats) -> Mask:
    """The readings that gain most by changing sides. An outlier makes its neighbours look bad."""
    best_near = scipy.ndimage.maximum_filter1d(gain, 5, axis=1)
    return (gain > np.maximum(gain.max(axis=1, keepdims=True) / 3, 0)) & (gain == best_near)
