"""What targets that share calibrators must agree on, and the rules between their dwells."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from orbeam.errors import InputError
from orbeam.inputs.names import name_key
from orbeam.planning.planner import Planner
from orbeam.planning.rules import MOUNT_AXES
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import measure
from orbits.arrays import Floats
from orbits.geometry import Look
from scheduler.constraints import Handover, Rule


def _definition(scenario: Scenario, index: int) -> dict[str, Any]:
    """A calibrator's keys, with what each file holds in place of its path."""

    def resolved(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: resolved(name, each) for name, each in value.items()}
        if key in ("file", "horizon") and isinstance(value, str):
            return [each.data for each in scenario.files.get_all(value, key).values()]
        return str(value) if key == "id" else value

    calibrator = scenario.settings.calibrator[index]
    keys: dict[str, Any] = resolved("", calibrator.model_dump(exclude={"name"}))
    if (orbit := calibrator.orbit) and not (orbit.tle or orbit.file):
        keys["orbit"]["epoch"] = orbit.epoch or scenario.settings.campaign.start
    return keys


def require_compatible(scenarios: Sequence[Scenario]) -> None:
    targets: dict[str, Scenario] = {}
    for scenario in scenarios:
        schedule, name = scenario.settings.schedule, scenario.settings.target.name
        if schedule.samples is None:
            raise scenario.source.error(
                "with several targets, give schedule.samples; passes, tolerance_db and "
                "target_error_db plan one target only"
            )
        if schedule.method not in ("exchange", "greedy"):
            raise scenario.source.error(
                f'schedule.method = "{schedule.method}" plans one target only; use "exchange"'
            )
        if other := targets.get(name_key(name)):
            raise InputError(
                f"{other.source.name} and {scenario.source.name} both have a target named "
                f"{name!r}. Give each its own target.name"
            )
        targets[name_key(name)] = scenario
    first: dict[str, tuple[Scenario, dict[str, Any]]] = {}
    for scenario in scenarios:
        for index, name in enumerate(scenario.names):
            if other := targets.get(name_key(name)):
                raise InputError(
                    f"{name!r} is a calibrator in {scenario.source.name} and the target of "
                    f"{other.source.name}. In a joint plan it can be only one; plan these apart"
                )
            keys = _definition(scenario, index)
            other, known = first.setdefault(name_key(name), (scenario, keys))
            if differing := [key for key in keys if keys[key] != known[key]]:
                raise InputError(
                    f"{other.source.name} and {scenario.source.name} define the calibrator "
                    f"{name!r} differently, in {', '.join(differing)}. Make them agree, or "
                    "rename one"
                )


# Each limit on turning, and the direction that it limits.
_TURNS: dict[str, Callable[[Look], Floats]] = {
    "max_slew_deg_s": lambda look: look.pointing,
    **MOUNT_AXES,
}


def _rate_deg_s(scenario: Scenario, index: int, key: str) -> float:
    calibrator = scenario.settings.calibrator[index]
    if key != "max_slew_deg_s":
        return getattr(calibrator.site, key, None) or np.inf
    if calibrator.fixed_pattern:
        return np.inf
    return scenario.settings.schedule.max_slew_deg_s or np.inf


def shared_rules(planners: Sequence[Planner]) -> list[Rule]:
    """Over all planners' rows in turn. A calibrator obeys the strictest scenario that names it."""
    users: dict[str, list[tuple[Scenario, int]]] = {}
    for planner in planners:
        for index, name in enumerate(planner.scenario.names):
            users.setdefault(name_key(name), []).append((planner.scenario, index))
    numbers = {key: number for number, key in enumerate(users)}
    resource = np.concatenate(
        [np.array([numbers[name_key(n)] for n in p.scenario.names])[p.calibrator] for p in planners]
    )
    utc_s = np.concatenate([p.utc_s for p in planners])
    dwell_s = np.concatenate(
        [np.full(len(p.utc_s), p.scenario.settings.schedule.dwell_s) for p in planners]
    )
    gap_s = np.array([max(s.settings.schedule.min_gap_s for s, _ in u) for u in users.values()])

    def directions(of: Callable[[Look], Floats], dwells: float) -> Floats:
        parts = []
        for planner in planners:
            at_s = planner.utc_s + dwells * planner.scenario.settings.schedule.dwell_s
            parts.append(measure(planner.scenario, at_s, planner.calibrator, of))
        return np.vstack(parts)

    def handover(name: str, rate_deg_s: Floats, start: Floats, end: Floats) -> Handover:
        reach_s = dwell_s.max() + max(gap_s.max(), 180 / rate_deg_s.min())
        limits = gap_s[resource], rate_deg_s[resource]
        return Handover(name, utc_s, resource, reach_s, dwell_s, *limits, start, end)

    rules: list[Rule] = []
    for key, of in _TURNS.items():
        rates = np.array([min(_rate_deg_s(*user, key) for user in u) for u in users.values()])
        if np.isfinite(rates).any():
            ends = directions(of, -0.5), directions(of, 0.5)
            rules.append(handover(f"the shared {key}", rates, *ends))
    # Each of those keeps the gap too.
    still = np.zeros((len(utc_s), 1))
    return rules or [handover("the shared min_gap_s", np.full(len(users), np.inf), still, still)]
