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
from reconstruction.displacement import Displacement, common_part
from reconstruction.errors import UnderdeterminedError
from reconstruction.estimate import Estimate
from reconstruction.samples import Samples

# An error counts as recovered once the readings have halved the doubt in it.
_LEARNT_SHARE = 0.5
# Enough samples to show a fault, and few enough to fit again in a second.
_MOST_TRIED = 100
# An explanation must make the readings this much more likely, in logs: 150 times.
_CONVINCING = 5.0
# A clock that is set by hand or drifts for a week, and one on the wrong time scale.
_CLOCKS_S = (2.0, 20.0)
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
        value = float(weights @ fit.terms.mean)
        deviation = max(float(weights @ fit.terms.covariance @ weights), 0.0) ** 0.5
        if deviation < _LEARNT_SHARE * np.linalg.norm(weights) or abs(value) > Z_95 * deviation:
            low, high = value - Z_95 * deviation, value + Z_95 * deviation
            found.setdefault(kind, {})[name] = {"value": value, "low": low, "high": high}
    return found


def moved_lobes(scenario: Scenario, samples: Samples) -> float:
    """How far these errors may move the samples against each other: an rms, in lobes."""
    if not samples.instants.terms:
        return 0.0
    domain, own = scenario.antenna.domain, samples[thinned(len(samples), _MOST_TRIED)].compacted()
    loadings = Displacement(domain, own.instants).nominal_loadings
    apart_deg = (loadings - common_part(domain, loadings))[:, : domain.dims]
    return float(np.sqrt(np.sum(apart_deg**2) / len(apart_deg))) / scenario.antenna.resolution_deg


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


def _suspects(scenario: Scenario) -> Iterator[dict[str, Any]]:
    """Keys that would allow for an error that the scenario has not, or has too small."""
    for clock_s in _CLOCKS_S:
        if clock_s > 3 * scenario.settings.noise.clock_s:
            yield {"noise.clock_s": clock_s}
    orbiting = [end for end in scenario.orbit_errors if end.key]
    if exact := [end for end in orbiting if not end.error]:
        yield {f"{end.key}.orbit_error": "tle" for end in exact}
    else:
        yield {
            f"{end.key}.orbit_error": {
                key: round(5 * size, 6) for key, size in asdict(end.error).items()
            }
            for end in orbiting
            if end.error
        }


class Explanation(NamedTuple):
    """The keys that explain a misfit, and what a fit with them recovers."""

    keys: dict[str, Any]
    recovered: dict[str, dict[str, Any]]


def explanation(scenario: Scenario, frame: pd.DataFrame) -> Explanation | None:
    """The unstated error, if any, under which the readings are far more likely than as noise."""
    frame = frame.iloc[thinned(len(frame), _MOST_TRIED)]
    scenario = scenario.changed({"model": None})
    try:
        plain = estimate(scenario, measured_samples(scenario, frame))
        best, found = plain.evidence + _CONVINCING, None
        for keys in _suspects(scenario):
            trial = scenario.changed(keys)
            fit = estimate(trial, samples := measured_samples(trial, frame))
            quieter = fit.noise_ratio < max(_EXPLAINED_RATIO, plain.noise_ratio / 2)
            if fit.evidence > best and quieter:
                best, found = fit.evidence, Explanation(keys, recovered(trial, samples, fit))
    except UnderdeterminedError:
        return None
    return found
