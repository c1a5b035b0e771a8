"""The errors that persist: those assumed, those recovered, and those that a fit seems to lack."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orbeam.analysis.estimation import estimate
from orbeam.inputs.columns import thinned
from orbeam.scenario.scenario import Scenario
from orbeam.screening import persistent
from orbeam.screening.sampling import measured_samples
from reconstruction.arrays import Z_95, Floats
from reconstruction.directions import unit_vectors
from reconstruction.errors import UnderdeterminedError
from reconstruction.estimate import Estimate
from reconstruction.samples import Samples

# An error counts as recovered once the readings have halved its standard deviation.
_LEARNT_SHARE = 0.5
# Enough samples to show a fault, and few enough to fit again in a second.
_MOST_TRIED = 60
# An explanation must make the readings this much more likely, in logs: 150 times.
_CONVINCING = 5.0
# A clock that is set by hand or drifts for a week, and one on the wrong time scale.
_CLOCKS_S = (2.0, 20.0)
# A patch on a small spacecraft may squint by this much, which a radial pattern can't show.
_TILT_DEG = 10.0
# An explanation is named if the noise found then falls to this multiple of the stated, or by half.
_EXPLAINED_RATIO = 1.5


def assumed(scenario: Scenario) -> dict[str, Any]:
    """For the summary. `default` marks an orbit error that the scenario did not state."""
    noise = scenario.settings.noise
    keys = ("clock_s", "attitude_bias_deg", "attitude_drift_deg", "gain_drift_db", "link_db")
    orbits = {
        end.name: asdict(end.error) | {"default": end.assumed}
        for end in scenario.orbit_errors
        if end.error
    }
    return {"orbit_error": orbits} | {key: getattr(noise, key) for key in keys}


class _Quantity(NamedTuple):
    """A quantity of one end that is `weights` . terms."""

    kind: str
    name: str
    weights: Floats


def _quantities(scenario: Scenario, samples: Samples) -> Iterator[_Quantity]:
    instants, ends = samples.instants, scenario.orbit_errors
    is_orbit = np.array(instants.sources) == persistent.ORBIT
    toward = np.column_stack(unit_vectors(instants.angles_deg))
    longer = np.einsum("mc,mck->mk", toward, instants.sight) * is_orbit
    if is_orbit.any():
        for index in np.unique(samples.calibrator):
            mine = samples.calibrator == index
            range_km = np.bincount(samples.instant[mine], samples.range_km[mine], len(instants))
            weights = range_km @ longer / mine.sum()
            yield _Quantity("range_longer_km", scenario.names[index], weights)
    for block in persistent.blocks(scenario):
        weights, end = np.zeros(instants.terms), ends[block.owner]
        if block.source == persistent.CLOCK:
            # The term adds to the log's time, so a positive one is a clock that stamps early.
            weights[block.columns] = -scenario.settings.noise.clock_s
            yield _Quantity("clock_late_s", end.name, weights)
        elif block.source == persistent.ORBIT:
            utc_s = instants.time_s
            states = end.trajectory.states(utc_s, end.trajectory.frame)
            changes = persistent.state_changes(scenario, end, utc_s, states)
            weights[block.columns] = np.nan_to_num(changes[:, 0]).mean(axis=0)
            yield _Quantity("ahead_km", end.name, weights)


def recovered(scenario: Scenario, samples: Samples, fit: Estimate) -> dict[str, dict[str, Any]]:
    """By kind and by end: the mean over the samples' times, with its 95 % interval.

    An error that may be zero, and of which the readings tell little, is left out.
    """
    found: dict[str, dict[str, Any]] = {}
    if fit.terms is None or not samples.instants.terms:
        return found
    for kind, name, weights in _quantities(scenario, samples):
        low, value, high = np.percentile(fit.terms @ weights, [2.5, 50, 97.5]).tolist()
        if high - low < _LEARNT_SHARE * 2 * Z_95 * np.linalg.norm(weights) or not low < 0 < high:
            found.setdefault(kind, {})[name] = {"value": value, "low": low, "high": high}
    return found


def recovered_words(found: dict[str, dict[str, Any]], several: bool) -> list[str]:
    """A phrase for each. `several` says that there is more than one calibrator."""
    phrases = []
    for kind, by_name in found.items():
        for name, interval in by_name.items():
            sign = 1 if interval["value"] >= 0 else -1
            low, high = sorted([sign * interval["low"], sign * interval["high"]])
            decimals = int(np.clip(1 - np.floor(np.log10(max(high - low, 1e-9))), 1, 4))
            size = f"{abs(interval['value']):.{decimals}f}"
            ends = f"{low:z.{decimals}f} to {high:z.{decimals}f}"
            if kind == "clock_late_s":
                whose = f"the clock of {name}" if several else "the log's clock"
                phrases.append(f"{whose} is {size} s {'late' if sign > 0 else 'early'} ({ends})")
            elif kind == "ahead_km":
                way = "ahead of" if sign > 0 else "behind"
                phrases.append(f"{name} is {size} km {way} its orbit ({ends})")
            else:
                way = "longer" if sign > 0 else "shorter"
                phrases.append(f"the range to {name} is {size} km {way} than predicted ({ends})")
    return phrases


def _suspects(scenario: Scenario) -> Iterator[tuple[str, dict[str, Any]]]:
    """Causes, each with keys that allow for it where the scenario does not, or too little."""
    noise = scenario.settings.noise
    for clock_s in _CLOCKS_S:
        if clock_s > 3 * noise.clock_s:
            yield persistent.CLOCK, {"noise.clock_s": clock_s}
    orbiting = [end for end in scenario.orbit_errors if end.key]
    if exact := [end for end in orbiting if not end.error]:
        yield persistent.ORBIT, {f"{end.key}.orbit_error": "tle" for end in exact}
    elif orbiting:
        larger = {
            f"{end.key}.orbit_error": {
                key: round(5 * size, 6) for key, size in asdict(end.error).items()
            }
            for end in orbiting
            if end.error
        }
        yield persistent.ORBIT, larger
    if scenario.antenna.domain.shape == "radial" and 3 * noise.attitude_bias_deg < _TILT_DEG:
        yield persistent.ATTITUDE_BIAS, {"noise.attitude_bias_deg": _TILT_DEG}


class Explanation(NamedTuple):
    """A cause, the keys that allow for it, and what a fit with them finds, in words."""

    cause: str
    keys: dict[str, Any]
    found: str
    evidence: float


def _found_words(cause: str, scenario: Scenario, samples: Samples, fit: Estimate) -> str:
    if cause == persistent.ATTITUDE_BIAS and fit.terms is not None:
        # Turns about the two axes across the boresight.
        turns = np.median(fit.terms, axis=0)[np.array(samples.instants.sources) == cause][1:]
        return (
            f"the beam points about {_TILT_DEG * np.linalg.norm(turns):.2g} deg off the boresight"
        )
    found = recovered(scenario, samples, fit)
    own = {k: v for k, v in found.items() if (k == "clock_late_s") == (cause == persistent.CLOCK)}
    return "; ".join(recovered_words(own, len(scenario.names) > 1))


def explanations(scenario: Scenario, frame: pd.DataFrame, plain: Estimate) -> list[Explanation]:
    """Unstated errors under which the readings are far more likely than as noise, the best first.

    There are several where the readings can't tell one cause from another.
    """
    best: dict[str, Explanation] = {}
    try:
        if len(frame) > _MOST_TRIED or scenario.settings.model.kind != "bayes":
            frame = frame.iloc[thinned(len(frame), _MOST_TRIED)]
            scenario = scenario.changed({"model": None})
            plain = estimate(scenario, measured_samples(scenario, frame))
        for cause, keys in _suspects(scenario):
            trial = scenario.changed(keys)
            fit = estimate(trial, samples := measured_samples(trial, frame))
            to_beat = best[cause].evidence if cause in best else plain.evidence + _CONVINCING
            if fit.evidence > to_beat and fit.noise_ratio < max(
                _EXPLAINED_RATIO, plain.noise_ratio / 2
            ):
                best[cause] = Explanation(
                    cause, keys, _found_words(cause, trial, samples, fit), fit.evidence
                )
    except UnderdeterminedError:
        return []
    ranked = sorted(best.values(), key=lambda each: -each.evidence)
    return [each for each in ranked if each.evidence > ranked[0].evidence - _CONVINCING]
