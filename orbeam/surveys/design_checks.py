"""Check a designed orbit as a scenario holds it, without the optimiser, and plan it in full."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from orbeam.errors import InputError, NoAnswerError
from orbeam.planning.timeline import PlanData, reading_times_s
from orbeam.scenario.scenario import Scenario
from orbeam.surveys.design_bounds import Bounds
from orbeam.surveys.design_brief import Brief
from orbeam.surveys.design_life import life_of
from orbeam.surveys.design_trials import Trial
from orbeam.surveys.rating import covered_share, orbit_columns
from orbits.approach import least_distance_km
from orbits.arrays import Floats
from orbits.formations import transfer_m_s
from orbits.kepler import KeplerOrbit
from orbits.sgp4_orbit import Sgp4Orbit

#: The public function `plan`, so that a design predicts just what that will.
Planning = Callable[[Scenario], PlanData]

# What the digits of a TLE, and SGP4's own radius of the Earth, leave open.
_HEIGHT_SLACK_KM, _INCLINATION_SLACK_DEG, _ECCENTRICITY_SLACK = 0.05, 1e-4, 1e-7


class Checked(NamedTuple):
    """A row of `designs.csv`, the scenario's table `orbit`, and its plan's directions, (n, 2)."""

    row: dict[str, Any]
    orbit: dict[str, Any]
    angles_deg: Floats
    range_km: Floats
    warnings: list[str]


def broken_bounds(bounds: Bounds, figures: dict[str, float]) -> list[str]:
    """The keys of the bounds that an orbit breaks, by its columns in `designs.csv`."""
    (low_km, high_km), (low_deg, high_deg) = bounds.altitude_km, bounds.inclination_deg
    inclination_deg = figures["inclination_deg"]
    holds = {
        "altitude_km": figures["perigee_km"] >= low_km - _HEIGHT_SLACK_KM
        and figures["apogee_km"] <= high_km + _HEIGHT_SLACK_KM,
        "inclination_deg": max(low_deg - inclination_deg, inclination_deg - high_deg)
        <= _INCLINATION_SLACK_DEG,
        "max_eccentricity": figures["eccentricity"]
        <= bounds.max_eccentricity + _ECCENTRICITY_SLACK,
        "min_distance_km": figures["closest_km"] >= bounds.min_distance_km,
    }
    return [key for key, held in holds.items() if not held]


def _reading_times_s(plan: PlanData) -> Floats:
    dwells = plan.dwells
    if not plan.of_passes:
        return dwells["utc_s"].to_numpy()
    spans = zip(dwells["start_s"], dwells["end_s"], strict=True)
    return np.concatenate([reading_times_s(plan.scenario, *span) for span in spans])


def _orbit_keys(orbit: dict[str, Any]) -> dict[str, Any]:
    """The columns that complete an orbit. A TLE's angles are no keys of a Keplerian orbit."""
    first, second = orbit.get("tle", ("", ""))
    angles = {key: orbit.get(key, math.nan) for key in ("raan_deg", "arg_perigee_deg", "phase_deg")}
    return angles | {"tle_line_1": first, "tle_line_2": second}


def _checked(brief: Brief, trial: Trial, plan: Planning) -> Checked:
    assert trial.elements
    orbit, grid = brief.theory.keys(trial.elements), brief.scenario.grid
    scenario = brief.scenario.changed({"calibrator.0.orbit": orbit})
    path = scenario.trajectory_of(0)
    assert isinstance(path, KeplerOrbit | Sgp4Orbit)
    closest_km = least_distance_km(scenario.target.trajectory, path, grid.start_s, grid.end_s)
    shape = orbit_columns(path)
    if broken := broken_bounds(brief.bounds, shape | {"closest_km": closest_km}):
        raise NoAnswerError(f"it breaks design.{brief.bounds.words(broken[0])}")
    made = plan(scenario)
    look = scenario.screenings[0].pair.look(_reading_times_s(made))
    offered = made.summary["opportunities"]
    span_deg = offered["cone_deg" if scenario.antenna.domain.shape == "radial" else "angle_deg"]
    row = {
        "kind": trial.kind,
        "predicted_error_db": made.summary["predicted_error_db"],
        "covered_share": covered_share(scenario, look.angles_deg),
        "min_angle_deg": span_deg[0],
        "max_angle_deg": span_deg[1],
        "max_off_cut_deg": np.abs(look.angles_deg[:, 1]).max(),
        "min_range_km": look.range_km.min(),
        "max_range_km": look.range_km.max(),
        "closest_km": closest_km,
        "contacts": offered["windows"],
        "windows": made.summary["windows"],
        "samples": made.summary["samples"],
        **life_of(brief, trial.elements)._asdict(),
        "delta_v_m_s": transfer_m_s(brief.target, trial.elements) if brief.target else math.nan,
        "altitude_km": orbit.get("altitude_km", (shape["perigee_km"] + shape["apogee_km"]) / 2),
        **shape,
        **_orbit_keys(orbit),
    }
    return Checked(row, orbit, look.angles_deg, look.range_km, made.warnings)


def first_that_holds(brief: Brief, trials: list[Trial], plan: Planning) -> Checked | str:
    """The first of some orbits that keeps the bounds and can be planned, or why the best can't."""
    reasons = []
    for trial in trials:
        try:
            return _checked(brief, trial, plan)
        # An orbit that is always in the beam may be past the planner's limits on size.
        except (NoAnswerError, InputError) as error:
            reasons.append(str(error))
    return reasons[0]
