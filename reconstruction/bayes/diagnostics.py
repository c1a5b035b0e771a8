"""How a fit judges itself: each reading by the others, its misfit, its noise and its errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import NEPERS_PER_DB, Floats, to_db
from reconstruction.bayes import settings
from reconstruction.bayes.binning import Binning
from reconstruction.bayes.field import centres
from reconstruction.bayes.likelihood import NoiseLevel
from reconstruction.bayes.model import Model, States
from reconstruction.bayes.posterior import Laplace, Posterior
from reconstruction.estimate import Misfit
from reconstruction.shared_errors import CalibratorPattern, GainDrift, PassGain

# The error budget is a mean over the grid, for which this many points are plenty.
_BUDGET_POINTS = 400


def expected_power(states: States, amplitude: Floats) -> Floats:
    """What the receiver would read at each cell of one state, for this amplitude."""
    return ((amplitude**2 + states.blur) * np.exp(states.log_gain))[0]


def missing_readings(binning: Binning, model: Model, state: States) -> float:
    """How many readings should have fallen below the lowest that was logged, were there no
    threshold. It is also the log likelihood that a threshold there gains.

    The noise is what the readings show, since an overstated one would invent a threshold.
    """
    rows, lowest = binning.rows, binning.samples.lowest / binning.scale
    gain, floor = (each[0, binning.cell] for each in model.noise_level(model.values(state.theta)))
    # Readings at the noise floor pile up there anyway.
    usable = binning.kept & ~state.outlier[0, binning.cell] & (rows.clipped == 0)
    usable &= lowest * gain > floor
    # A threshold lifts no reading that has less noise than rounding.
    usable &= gain**2 > 2 * rows.step**2 / 12
    if not usable.any():
        return 0.0
    level, cell_power = NoiseLevel(gain, floor), model.readings.power[binning.cell]
    z = level.stabilised(cell_power) - level.stabilised(
        expected_power(state, state.reading)[binning.cell]
    )
    z += binning.departure
    room = level.stabilised(rows.power) - z - level.stabilised(lowest)
    room /= min(np.sqrt(np.mean(z[usable] ** 2)) + 1e-9, 1)
    return float(-scipy.special.log_ndtr(np.maximum(room[usable], 0)).sum())


class Prediction(NamedTuple):
    """For each sample: the reading that the others predict, and its miss in standard deviations."""

    power: Floats
    z: Floats


def leave_one_out(binning: Binning, fit: Laplace) -> Prediction:
    """With Q the inverse covariance, the other cells miss a cell by pull / Q, with the variance
    1 / Q (Rasmussen and Williams, 5.4.2). A sample that has the share h of its own fitted value
    misses by its residual over 1 - h.
    """
    model, state, cell = fit.model, fit.state, binning.cell
    likelihood, variance = model.likelihood(state), state.variance[0]
    others = np.maximum(state.reading + (variance - 1 / fit.precision) * state.pull, 0)
    power = expected_power(state, others)
    # The others' uncertainty, as a multiple of the cell's own noise.
    near = (others + model.amplitude(state)) / 2
    noise = likelihood.level.deviation(near**2 + state.blur) ** 2 / model.readings.looks
    uncertainty = np.maximum(1 / fit.precision - variance, 0)
    ratio = ((4 * near**2 + 2 * uncertainty) * uncertainty / noise)[0]
    cell_z = likelihood.z(others**2 + state.blur)[0] * np.sqrt(model.readings.looks)

    share = (binning.rows.looks / model.readings.looks[cell]).clip(max=1)
    residual = binning.departure + (cell_z / (1 + ratio))[cell] * np.sqrt(share)
    spare = 1 - share * (ratio / (1 + ratio))[cell]
    level = NoiseLevel(*(each[0, cell] for each in model.noise_level(fit.values)))
    miss = residual / spare / np.sqrt(binning.rows.looks)
    predicted = level.power(level.stabilised(binning.rows.power) - miss)
    predicted = np.where(binning.sizes[cell] == 1, power[cell], predicted)
    return Prediction(binning.scale * predicted, residual / np.sqrt(spare))


def misfit(posterior: Posterior) -> Misfit | None:
    """The strong readings that the fit keeps and can't reproduce, if there are any.

    Where noise is stated, they are judged by it, since a fit may call a lobe that it lost noise.
    """
    fit = posterior.typical
    model, readings = fit.model, fit.model.readings
    values = fit.values
    if model.nuisance.samples.noise.is_stated:
        values = {**values, **centres(model.cells.noise)}
    theta = np.hstack([values[name] for name in model.names])
    likelihood = model.likelihood(replace(fit.state, theta=theta))
    z = likelihood.z(fit.state.reading**2 + fit.state.blur)[0] * np.sqrt(readings.looks)
    fitted = expected_power(fit.state, fit.state.reading)
    miss_db = to_db(readings.power.clip(1e-30) / fitted.clip(1e-30))
    higher = np.maximum(readings.power, fitted) * ~posterior.outlier
    missed = higher >= higher.max() * 10 ** (-settings.CHECKED_WITHIN_DB / 10)
    missed &= (np.abs(miss_db) > settings.MOST_MISS_DB) & (
        np.abs(z) > settings.MOST_MISS_DEVIATIONS
    )
    missed &= readings.clipped * z >= 0
    return Misfit(readings.points[missed], miss_db[missed]) if missed.any() else None


def _unstated_variances(posterior: Posterior, name: str) -> dict[float, float]:
    """A shared gain's unstated variance in dB^2, by its correlation time if it has one."""
    errors = [each for each in posterior.typical.model.nuisance.gains if each.name == name]
    return {
        getattr(error, "correlation_s", 0.0): posterior.median(error.key) ** 2
        for error in errors
        if error.is_visible
    }


def unstated_noise(posterior: Posterior, floor: float) -> dict[str, float]:
    """What was found beyond the stated noise and `floor`, by its key in a scenario."""
    drifts = _unstated_variances(posterior, GainDrift.name)
    found = {
        "floor": floor * posterior.median("floor"),
        "gain_db": posterior.median("gain"),
        "pass_gain_db": sum(_unstated_variances(posterior, PassGain.name).values()) ** 0.5,
        "gain_drift_db": sum(drifts.values()) ** 0.5,
    }
    if pattern := _unstated_variances(posterior, CalibratorPattern.name):
        found["calibrator_pattern_db"] = sum(pattern.values()) ** 0.5
    if drifts:
        found["gain_drift_s"] = float(
            np.exp(np.average(np.log([*drifts]), weights=[*drifts.values()]))
        )
    return found


def _stated_variances(fit: Laplace) -> dict[str, Floats]:
    """What each independent source, as stated, adds to the variance of one look at each cell."""
    readings, noise = fit.model.readings, fit.model.nuisance.samples.noise
    power = expected_power(fit.state, fit.state.reading)
    slope_squared = np.sum((2 * fit.state.reading[..., None] * fit.state.slope) ** 2, axis=-1)[0]
    by_position = np.maximum(readings.jitter_deg**2 - noise.pointing_deg**2, 0) * slope_squared
    return {
        "floor": readings.floor**2,
        "gain": np.maximum(NEPERS_PER_DB * noise.gain_db, readings.step / 12**0.5) ** 2 * power**2,
        "pointing": noise.pointing_deg**2 * slope_squared,
        "position": by_position + (readings.range_share * power) ** 2,
    }


def noise_ratio(posterior: Posterior, unstated: dict[str, float], scale: float) -> float:
    """The rms of the noise found over the noise stated; 1 if none was stated."""
    fit = posterior.typical
    noise, power = fit.model.nuisance.samples.noise, expected_power(fit.state, fit.state.reading)
    if not noise.is_stated:
        return 1.0
    per_db = (NEPERS_PER_DB * power) ** 2
    stated = sum(
        _stated_variances(fit).values(), (noise.pass_gain_db**2 + noise.gain_drift_db**2) * per_db
    )
    found = sum(unstated[key] ** 2 for key in ("gain_db", "pass_gain_db", "gain_drift_db")) * per_db
    found += (unstated["floor"] / scale) ** 2
    return float(np.sqrt(np.mean(1 + found / (stated + (settings.ROUNDING_SHARE) ** 2))))


def error_budget(posterior: Posterior, points: Floats, scale: float) -> dict[str, float]:
    """Each source's part of the mean squared error at some points.

    With W the influence of the readings on the power, a source that adds e to them and z to the
    common part leaves the error W e + u . z, where u is minus the pattern's slope and its power.
    What no source explains comes from the gaps between the samples.
    """
    points, fit = points[:: 1 + len(points) // _BUDGET_POINTS], posterior.typical
    field, cross, _ = fit.at(points)
    power, steps_deg = np.abs(field) ** 2, 1e-3 * fit.model.prior.lobe_deg
    slopes = [
        np.abs(fit.model.predict(fit.state, points + s)[0]) ** 2 - power for s in np.diag(steps_deg)
    ]
    trend = power[:, None] * fit.model.nuisance.trend(points)
    on_common = -np.column_stack([np.transpose(slopes) / steps_deg, trend])
    with_common = sum(source.on_readings @ source.on_common.T for source in fit.sources)
    influence = fit.solve((2 * np.abs(field)[:, None] * cross).T + with_common @ on_common.T).T

    budget: dict[str, float] = {}
    term_names = fit.model.nuisance.samples.instants.sources
    for name, on_readings, common in fit.sources:
        by_column = np.mean((influence @ on_readings - on_common @ common) ** 2, axis=0)
        names = term_names if name == "terms" else [name] * len(by_column)
        for each, variance in zip(names, by_column.tolist(), strict=True):
            budget[each] = budget.get(each, 0.0) + variance
    carried = np.mean(influence**2, axis=0) * fit.state.variance[0] * ~fit.state.outlier[0]
    stated = _stated_variances(fit)
    found = fit.model.likelihood(fit.state).level.deviation(fit.state.reading**2)[0] ** 2
    stated["unstated_noise"] = np.maximum(found - sum(stated.values()), 0)
    budget |= {
        name: float(carried @ (part / sum(stated.values()))) for name, part in stated.items()
    }

    draws = posterior.patterns(points)
    total = float(draws.var(axis=0).mean())
    unit = np.mean(np.median(draws, axis=0) ** 2) / np.mean(power**2)
    explained = unit * sum(budget.values())
    unit *= min(total / explained, 1.0)
    return {name: float(unit * part) for name, part in budget.items()} | {
        "sampling": max(total - float(explained), 0.0)
    }
