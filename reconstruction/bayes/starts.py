"""Where the search starts: the hyperparameters, the field's phase, and the errors of geometry."""

from dataclasses import replace

import numpy as np
import scipy

from reconstruction.arrays import DEVIATION_PER_MAD, NEPERS_PER_DB, Complexes, Floats
from reconstruction.bayes import settings
from reconstruction.bayes.field import POINTINGS, centres, centroid, neighbours
from reconstruction.bayes.model import Model, States, phase_of


def _fresh(model: Model, theta: Floats, terms: Floats, rng: np.random.Generator) -> States:
    """The readings' amplitudes, signed as the prior's mean is, all alike, or turned at each dip.

    On a line, the field turns half a cycle through a null, and less through a shallow dip.
    """
    states = model.blank(theta, terms)
    amplitude = model.amplitude(states)
    count, cells = amplitude.shape
    if "imaginary" not in model.names:
        return replace(states, field=amplitude + 0j)
    mean = model.prior.embed(model.values(states.theta), states.points).mean
    phase = np.pi * (mean < 0) * (rng.random((count, 1)) < settings.SIGNED_SHARE)
    if model.prior.domain.dims == 1:
        edged = np.pad(amplitude, [(0, 0), (1, 1)])
        before, after = edged[:, :-2], edged[:, 2:]
        reach = 2 * max(2, cells // settings.DIP_SPANS) + 1
        depth = 1 - amplitude / (scipy.ndimage.maximum_filter1d(amplitude, reach, axis=1) + 1e-300)
        is_dip = amplitude == scipy.ndimage.minimum_filter1d(amplitude, reach - 2, axis=1)
        whole = depth > rng.uniform(0.2, 0.8, (count, 1))
        turns = is_dip * np.where(rng.random((count, 1)) < 0.5, depth, whole)
        # The dip's own reading lies on the far side of the null from its lower neighbour.
        dipped = np.pi * (np.cumsum(turns, axis=1) - turns * np.where(before < after, 0.1, 0.9))
        dipped -= np.take_along_axis(dipped, amplitude.argmax(axis=1)[:, None], axis=1)
        share = settings.DIPPED_SHARE[model.prior.antenna is not None]
        phase = np.where(rng.random((count, 1)) < share, dipped, phase)
    phase = phase + 0.1 * rng.standard_normal(phase.shape)
    return replace(states, field=amplitude * np.exp(1j * phase))


def _turned(field: Complexes, rng: np.random.Generator) -> Complexes:
    """Each field's phase on a line, turned beyond two of its weak cells, chosen at random."""
    count, cells = field.shape
    size = np.abs(field) + 1e-300
    depth = scipy.ndimage.maximum_filter1d(size, 5, axis=1) / size
    for _ in range(2):
        # Gumbel's trick picks a cell with odds in proportion to its depth.
        weak = (np.log(depth) + rng.gumbel(size=size.shape)).argmax(axis=1)
        cut = weak + rng.integers(2, size=count)
        turn = rng.choice([1, -1, -1, 1j, -1j], (count, 1))
        field = np.where(np.arange(cells) >= cut[:, None], turn * field, field)
    return phase_of(field) * phase_of(field[np.arange(count), size.argmax(axis=1)])[:, None].conj()


def _scatter(model: Model) -> dict[str, float]:
    """The logs of the gain noise and of the floor that would explain how neighbours differ."""
    readings = model.readings
    miss = readings.power - readings.power[neighbours(readings.points)].mean(axis=1)
    is_strong = readings.power >= np.median(readings.power)
    relative = np.abs(miss[is_strong]) / np.maximum(np.abs(readings.power[is_strong]), 1e-30)
    by_floor = np.abs(miss / model.noise_level(centres(model.cells.noise)).floor[0])
    weakest = np.argsort(readings.power)[: 1 + len(miss) // 4]
    sizes = {"gain": np.median(relative) / NEPERS_PER_DB, "floor": np.median(by_floor[weakest])}
    return {name: float(np.log(DEVIATION_PER_MAD * size + 1e-30)) for name, size in sizes.items()}


def _random_hyperparameters(model: Model, count: int, rng: np.random.Generator) -> Floats:
    """From the hyperpriors, and then a few that take the cells' scatter for noise of each kind.

    From too little noise a climb rarely recovers, since the field has taken up the rest.
    """
    prior, readings = model.prior, model.readings
    kinds = [["gain"], ["gain", "floor"], list(model.nuisance.hyperpriors)]
    kinds = [names for names in kinds if names]
    theta = np.tile(model.hyperprior.centre, (count + 2 * len(kinds), 1))
    normal = rng.standard_normal((count - 1, len(model.names)))
    theta[1:count] += settings.START_WIDTH * model.hyperprior.width * normal
    values = {name: column[:, 0] for name, column in model.values(theta).items()}
    scatter = _scatter(model)
    for index, names in enumerate(kinds * 2, count):
        for name in names:
            # Shared gains split the scatter among them.
            size = scatter.get(name, scatter["gain"] - np.log(len(names)) / 2)
            values[name][index] = max(values[name][index], size)
    if "taper" not in values and prior.beam:
        # A shaped beam starts from every aperture that the readings could resolve.
        widest = np.log(prior.beam.resolved / prior.beam.wavelengths)
        values["bandwidth"][:count] = np.linspace(0, widest, count)
        values["bandwidth"][count : count + len(kinds)] = widest / 4
    values["rough"][2:count:4] += np.log(settings.ROUGHER)
    if prior.antenna:
        others = values["size"][3:count:4]
        others[:] = rng.permutation(np.linspace(-1, 1, len(others))) * settings.WRONG_SIZE
        values["error"][1:count:4] += np.log(settings.WRONG_ERRORS)
    if prior.antenna and not prior.is_radial:
        # Two starts in three point the described beam at the strong readings.
        nominal = np.abs(prior.antenna.amplitude(prior.domain.grid)) ** 2
        turn_deg = centroid(readings.points, readings.power) - centroid(prior.domain.grid, nominal)
        for name, lobes in zip(POINTINGS, turn_deg / prior.lobe_deg, strict=False):
            turned = rng.normal(lobes, settings.EXACT_ANTENNA["pointing"].width, len(theta))
            values[name][:] = np.where(np.arange(len(theta)) % 3, turned, values[name])
    return theta


def first_starts(model: Model, count: int, rng: np.random.Generator) -> States:
    """So many random ones, and a few for noise of each kind."""
    theta = _random_hyperparameters(model, count, rng)
    terms = np.zeros((len(theta), model.nuisance.terms))
    if model.is_displaced:
        terms[1:count] = rng.standard_normal(terms[1:count].shape)
    return _fresh(model, theta, terms, rng)


def restarts(model: Model, optima: States, count: int, rng: np.random.Generator) -> States:
    """At the hyperparameters that were found: from fresh phases, and from their own, turned."""
    parents, hyperprior = optima[np.arange(count) % len(optima)], model.hyperprior
    theta, terms = parents.theta.copy(), parents.terms.copy()
    # A climb that has put a real pattern's sharp notches down to noise does not come back.
    noise = [model.names.index(name) for name in model.cells.noise]
    is_noisy = (theta - hyperprior.centre > 2 * hyperprior.width)[:, noise].any(axis=1)
    share = np.where(is_noisy, 1 - settings.ROUGH_RESTART_SHARE, settings.ROUGH_RESTART_SHARE)
    reset = np.flatnonzero(rng.random(count) < share)
    theta[reset[:, None], noise] = hyperprior.centre[noise]
    rough = model.prior.hyperpriors["rough"].centre + np.log(settings.ROUGHER)
    model.values(theta)["rough"][reset] = rough
    if model.is_displaced:
        terms[::2] = rng.standard_normal(terms[::2].shape)
    fresh = _fresh(model, theta, terms, rng)
    if model.prior.domain.dims == 2 or "imaginary" not in model.names:
        return fresh
    turned = np.abs(fresh.field) * _turned(parents.field, rng)
    is_turned = rng.random((count, 1)) < settings.TURNED_SHARE
    return replace(fresh, field=np.where(is_turned, turned, fresh.field))
