"""The search for the posterior's modes, and Markov chains on the hyperparameters about them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import Floats, Indices, Mask
from reconstruction.bayes import settings
from reconstruction.bayes.field import (
    GEOMETRY,
    Correlations,
)
from reconstruction.bayes.model import Cells, Factors, Model, States, phase_of, times
from reconstruction.bayes.settings import Effort
from reconstruction.bayes.starts import first_starts, restarts
from reconstruction.errors import UnderdeterminedError

_WARM = [0.0] * settings.WARM_ROUNDS
# Outliers are decided in all but the last two rounds, which let the field settle.
_JUDGING = [*_WARM, 0.0]
_ANNEALED = [*settings.ANNEALING * settings.COOLING ** np.arange(settings.START_ROUNDS - 2), 0, 0]
# Of a hyperprior's width: the step of a forward difference.
_NUDGE = 1e-4
# In lobes, and in log gain.
_SAME_LINEARISATION = 0.01


class Modes(NamedTuple):
    """Optima of one model, the best first, and the curvature (b, p, p) of the score at each."""

    model: Model
    states: States
    curvature: Floats

    @property
    def log_evidence(self) -> float:
        """Laplace's, over the hyperparameters about the best optimum."""
        spread = -np.linalg.slogdet(self.curvature[0] / (2 * np.pi))[1] / 2
        return float(self.states.score[0] + spread)


def effort_for(cells: int) -> Effort:
    return next(effort for most, effort in settings.EFFORT.items() if cells <= most)


def _best(model: Model, states: States, count: int) -> States:
    """The best distinct ones, and the best with no outlier, which may yet find room for all."""
    order = np.argsort(-states.score, kind="stable")
    states = states[order[: max(np.isfinite(states.score).sum(), 1)]]
    # A field may be turned as a whole, or conjugated, and have the same power.
    root = phase_of(states.field) * np.abs(states.field) ** 0.25
    root /= np.linalg.norm(root, axis=1, keepdims=True) + 1e-300
    overlap = np.maximum(np.abs(root @ root.T), np.abs(root @ root.conj().T))
    places = (states.points / model.prior.lobe_deg).reshape(len(states), -1)
    same = overlap > np.cos(settings.SAME_PHASE_RAD)
    same &= np.abs(places[:, None] - places).max(axis=2) < settings.SAME_PLACE_LOBES
    same &= (states.outlier[:, None] == states.outlier).all(axis=2)
    states = states[~np.tril(same, -1).any(axis=1)]
    is_whole = ~states.has_outliers
    return states[(np.arange(len(states)) < count) | (is_whole & (is_whole.cumsum() == 1))]


def _where(taken: Mask, new: States, old: States) -> States:
    return States.joined([old, new])[np.arange(len(old)) + len(old) * taken]


def _started(model: Model, states: States, rng: np.random.Generator) -> States:
    """Annealed descents from the phases of `states`, of which the better third is finished.

    Samples that may be misplaced move along the way.
    """
    if model.is_displaced:
        for heat in settings.MOVING_HEATS:
            states = model.relinearise(model.descend(states, [heat, heat]))
    states = model.descend(states, _ANNEALED, rng.random(len(states)) < 0.5)
    states = _best(model, states, 1 + len(states) // 3)
    return model.descend(model.relinearise(states), _JUDGING, states.has_outliers)


def _score_slopes(model: Model, states: States) -> tuple[Floats, Floats]:
    """The score's gradient (b, p) and curvature (b, p, p) by the hyperparameters.

    In the last linear model, with the mean m, the covariance C and the pull a = C^-1 (y - m),

        gradient_i   = a' dm_i + (a' dC_i a - trace(C^-1 dC_i)) / 2
        curvature_ij = dm_i' C^-1 dm_j + (dC_i a)' C^-1 (dC_j a) / 2

    The second is the average information (Gilmour, Thompson and Cullis, Biometrics 51, 1995).
    """
    count, parameters = states.theta.shape
    nudges = _NUDGE * model.hyperprior.width
    owner, column = np.divmod(np.arange(count * parameters), parameters)
    nudged = replace(states[owner], theta=states.theta[owner] + np.diag(nudges)[column])
    scale = (model.likelihood(nudged).deviation / model.likelihood(states).deviation[owner]) ** 2
    scale[nudged.outlier | (model.readings.clipped != 0)] = 1
    nudged = replace(nudged, variance=nudged.variance * scale)

    def linear_model(batch: States, known: Correlations | None) -> tuple[Floats, Floats]:
        (mean, real, imaginary), phase = model.moments(batch, known), phase_of(batch.field)
        nuisance = model.nuisance_covariance(batch)
        return phase.real * mean, model.covariance(real, imaginary, nuisance, phase, batch.variance)

    values = model.values(states.theta)
    at = model.prior.embed(values, states.points)
    correlations = model.prior.correlations(values, at, at)
    mean, covariance = linear_model(states, correlations)
    precision = Factors(covariance.copy()).inverses()
    by_mean, by_pull = np.zeros((2, count, parameters, mean.shape[1]))
    by_trace = np.zeros((count, parameters))
    is_geometry = np.isin(model.names, GEOMETRY)[column]
    for rows in (np.flatnonzero(is_geometry), np.flatnonzero(~is_geometry)):
        for part in (rows[each] for each in model.batches(len(rows))):
            own = owner[part] if count > 1 else slice(None)
            known = Correlations(*(each[own] for each in correlations))
            moved, change = linear_model(nudged[part], None if is_geometry[part[0]] else known)
            change -= covariance[own]
            place, nudge = (owner[part], column[part]), nudges[column[part]]
            by_mean[place] = (moved - mean[own]) / nudge[:, None]
            by_pull[place] = times(change, nudged.pull[part]) / nudge[:, None]
            by_trace[place] = np.einsum("bij,bij->b", change, precision[own]) / nudge
    apart = states.theta - model.hyperprior.centre
    stiffness = model.hyperprior.stiffness(states.theta)
    gradient = times(by_mean + by_pull / 2, states.pull) - by_trace / 2 - stiffness * apart
    curvature = by_mean @ precision @ by_mean.swapaxes(1, 2)
    curvature += by_pull @ precision @ by_pull.swapaxes(1, 2) / 2
    return gradient, curvature + stiffness[:, None] * np.eye(parameters)


def _climbed(model: Model, states: States, to_beat: float) -> Modes:
    """Fisher scoring, damped as by Levenberg and Marquardt. Of two steps, the better is taken.

    An optimum is given up if three times what its step promises would leave it hopeless, against
    the others or the score `to_beat`.
    """
    damping, identity = np.ones((len(states), 1, 1)), np.eye(len(model.names))
    for done in range(settings.MOST_CLIMB_STEPS + 1):
        gradient, curvature = _score_slopes(model, states)
        damped = curvature + (damping - 1) * (curvature * identity)
        step = np.linalg.solve(damped, gradient[..., None])[..., 0]
        promise = np.sum(gradient * step, axis=1) / 2
        hopeful = states.score + 3 * promise > max(to_beat, states.score.max()) - settings.HOPELESS
        # The longer a climb has taken, the more a further step must promise.
        worthwhile = hopeful & (promise > settings.SETTLED * 2**done)
        if done == settings.MOST_CLIMB_STEPS or not worthwhile.any():
            break
        states, step, damping = states[hopeful], step[hopeful], damping[hopeful]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / settings.LONGEST_STEP, 1)
        placed = model.relinearise(states)
        steps = [
            replace(placed, theta=placed.theta + share * step) for share in settings.STEP_SHARES
        ]
        tried = States.joined(steps)
        tried = model.descend(tried, _JUDGING, tried.has_outliers)
        is_long = tried.score[len(states) :] > tried.score[: len(states)]
        tried = _where(is_long, tried[len(states) :], tried[: len(states)])
        # Scores compare only if they are linearised about nearly the same place.
        moved = np.abs(placed.points - states.points) / model.prior.lobe_deg
        moved = np.maximum(moved.max(axis=2), np.abs(placed.log_gain - states.log_gain)).max(axis=1)
        is_elsewhere = np.isfinite(tried.score) & (moved > _SAME_LINEARISATION)
        taken = is_elsewhere | (tried.score > states.score)
        states, is_long = _where(taken, tried, states), is_long & taken
        damping = np.where(
            is_long[:, None, None], np.maximum(damping / 2, 1), settings.DAMPING * damping
        )
    order = np.argsort(-states.score, kind="stable")
    return Modes(model, states[order], curvature[order])


def first_modes(model: Model, to_beat: float, rng: np.random.Generator) -> Modes | None:
    """From random starts. None if none came to anything."""
    effort = effort_for(len(model.readings))
    states = _best(
        model, _started(model, first_starts(model, effort.starts, rng), rng), effort.optima
    )
    return _climbed(model, states, to_beat) if np.isfinite(states.score[0]) else None


def better_modes(modes: Modes, to_beat: float, rng: np.random.Generator) -> Modes:
    """Restarts and climbs, again for as long as that finds a much better optimum."""
    model, effort = modes.model, effort_for(len(modes.model.readings))
    for _ in range(settings.MOST_RESTARTS[model.prior.domain.dims - 1]):
        before = modes.states.score[0]
        states = States.joined(
            [
                modes.states,
                _started(model, restarts(model, modes.states, effort.starts // 2, rng), rng),
            ]
        )
        modes = _climbed(model, _best(model, states, effort.optima), to_beat)
        if modes.states.score[0] < max(before + settings.RESTART_GAIN, to_beat - settings.HOPELESS):
            break
    return modes


def carried(source: Model, states: States, cells: Cells) -> tuple[Model, States]:
    """The same solutions for other cells of the same samples."""
    if cells is source.cells:
        return source, states
    model, known = Model(source.prior, cells), source.values(states.theta)
    theta = np.tile(model.hyperprior.centre, (len(states), 1))
    for name, column in model.values(theta).items():
        if name in known and cells.noise.get(name) == source.cells.noise.get(name):
            column[:] = known[name]
    new = model.placed(model.blank(theta, states.terms), source, states)
    new = model.descend(new, _JUDGING, True)
    new = model.descend(model.relinearise(new), _JUDGING, True)
    if not np.isfinite(new.score).any():
        raise UnderdeterminedError("no antenna's field could be fitted to all of these samples")
    # One that the new cells threw off its mode gives way to the best.
    is_lost = new.score < new.score.max() - settings.LOST
    return model, new[np.where(is_lost, new.score.argmax(), np.arange(len(new)))]


def weights_of(scores: Floats) -> Floats:
    """Of optima or of priors. The scores are Laplace's, and so have errors of their own."""
    return np.asarray(scipy.special.softmax(scores / settings.SCORE_ERROR))


def _shares(scores: Floats, count: int) -> Indices:
    """Which item each of `count` equal shares goes to."""
    bounds = np.cumsum(weights_of(scores))
    return np.searchsorted(bounds, (np.arange(count) + 0.5) / count)


def sampled(
    candidates: list[Modes], effort: Effort, rng: np.random.Generator
) -> list[tuple[Model, States]]:
    """States of equal weight from the posterior over priors, optima and hyperparameters.

    Chains go to priors by evidence, and to optima by score. Each then takes Crank-Nicolson steps
    about Laplace's normal approximation, and accepts them by the score itself (Cotter, Roberts,
    Stuart and White, Statistical Science 28, 2013).
    """
    found = []
    chosen = _shares(np.array([each.log_evidence for each in candidates]), effort.chains)
    for index, count in zip(*np.unique(chosen, return_counts=True), strict=True):
        model, optima, curvature = candidates[index]
        own = _shares(optima.score, count)
        states, root = optima[own], np.linalg.cholesky(np.linalg.inv(curvature))[own]
        middle, z = states.theta, np.zeros(states.theta.shape)
        for _ in range(effort.steps):
            angle = rng.uniform(*settings.CHAIN_STEP_RAD, (count, 1))
            new_z = np.cos(angle) * z + np.sin(angle) * rng.standard_normal(z.shape)
            new = model.descend(replace(states, theta=middle + times(root, new_z)), _WARM)
            gain = new.score - states.score + np.sum(new_z**2 - z**2, axis=1) / 2
            taken = np.log(rng.random(count)) < gain
            states, z = _where(taken, new, states), np.where(taken[:, None], new_z, z)
        found.append((model, states))
    return found
