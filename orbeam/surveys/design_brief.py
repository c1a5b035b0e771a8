"""What a design starts from: the target's mean orbit, the bounds, and the calibrator's hardware."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbeam.errors import no_answer
from orbeam.inputs.names import listed
from orbeam.scenario.keys.ends import ELEMENT_KEYS
from orbeam.scenario.scenario import Scenario
from orbeam.screening import advice
from orbeam.surveys.design_bounds import Bounds, bounds_for
from orbeam.surveys.rating import USUAL_SAMPLES
from orbits.constants import DAY_S, EARTH_RADIUS_KM
from orbits.ephemeris import Ephemeris
from orbits.errors import OrbitInputError
from orbits.kepler import KeplerOrbit
from orbits.mean_elements import MeanElements, fit_sgp4
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.site import Site
from orbits.trajectory import uncovered

_NAME = "Designed calibrator"
# SGP4 follows a free satellite to about a kilometre. A larger miss points to a manoeuvre.
_POOR_FIT_KM = 3.0
# Shorter arcs than this do not fix a mean motion, so a TLE is followed past a short campaign.
_SHORTEST_FIT_S = DAY_S
_LAST_TLE_YEAR = 2056


@dataclass(frozen=True)
class Theory:
    """How mean elements become a path: by SGP4 with the drag term `b_star`, or else by Kepler.

    It is the target's own theory, or a formation would part by the difference between the two.
    """

    b_star: float | None
    epoch_utc_s: float
    j2: bool = True

    @property
    def frame(self) -> str:
        return "GCRF" if self.b_star is None else "TEME"

    def path(self, elements: MeanElements) -> KeplerOrbit | Sgp4Orbit:
        elements = elements.at(self.epoch_utc_s)
        return elements.kepler() if self.b_star is None else elements.tle(self.b_star)

    def keys(self, elements: MeanElements) -> dict[str, Any]:
        """The scenario's table `orbit` for that path. Keplerian elements date from the start."""
        path = self.path(elements)
        if isinstance(path, Sgp4Orbit):
            return {"tle": list(path.sets[0].lines or ())}
        altitude_km = round(path.semi_major_axis_km - EARTH_RADIUS_KM, 8)
        return {"altitude_km": altitude_km, **{key: getattr(path, key) for key in ELEMENT_KEYS}}


@dataclass(frozen=True)
class Brief:
    """`scenario` has one calibrator, whose orbit is a placeholder. A site has no `target`."""

    scenario: Scenario
    target: MeanElements | None
    theory: Theory
    bounds: Bounds


def _target_orbit(scenario: Scenario, notes: list[str]) -> tuple[MeanElements | None, Theory]:
    path, grid = scenario.target.trajectory, scenario.grid
    if isinstance(path, Site):
        return None, Theory(None, grid.start_s)
    if isinstance(path, KeplerOrbit):
        if not path.j2:
            notes.append(
                "the target's orbit has no J2, so the designs and their errors have none either, "
                "and only lasts_days and clear_days count it. Set target.orbit.j2 = true"
            )
        return MeanElements.of(path).at(grid.start_s), Theory(None, grid.start_s, path.j2)
    if scenario.settings.campaign.start.year > _LAST_TLE_YEAR:
        raise scenario.source.error(
            f"campaign.start is in {scenario.settings.campaign.start.year}, and the design would "
            f"be a TLE, whose dates end with {_LAST_TLE_YEAR}. Give the target Keplerian elements"
        )
    if uncovered(path.valid_spans(grid.start_s, grid.end_s), grid.start_s, grid.end_s):
        notes.append("where the target's orbit is not known, min_distance_km can't be checked")
    b_star, end_s = 0.0, grid.end_s
    if isinstance(path, Sgp4Orbit):
        middle = path.set_numbers(np.array([(grid.start_s + grid.end_s) / 2]))[0]
        b_star, end_s = path.records[middle].bstar, max(end_s, grid.start_s + _SHORTEST_FIT_S)
    try:
        elements, miss_km = fit_sgp4(path, grid.start_s, grid.start_s, end_s, b_star)
    except OrbitInputError as error:
        gaps = advice.about_orbits(scenario, grid.start_s, grid.end_s)
        headline = f"no orbit can be designed around the target's in this campaign: {error}"
        raise no_answer([headline], gaps) from None
    if miss_km > _POOR_FIT_KM:
        notes.append(
            f"the target strays {miss_km:.3g} km rms from free flight, as after a manoeuvre. "
            "Errors and distances are for its real path; delta-v and lifetimes for the free one"
        )
    return elements, Theory(b_star, grid.start_s)


def _hardware(scenario: Scenario, notes: list[str]) -> dict[str, Any]:
    """The calibrator's keys but for its orbit: those of the first one that is in orbit."""
    document = scenario.document
    in_orbit = [
        (name, keys)
        for name, keys in zip(scenario.names, document.get("calibrator", []), strict=True)
        if "orbit" in keys
    ]
    kept, keys = in_orbit[0] if in_orbit else (None, {"name": _NAME})
    if others := [name for name in scenario.names if name != kept]:
        notes.append(f"the design is for one calibrator alone, without {listed(others, 3)}")
    if isinstance(attitude := keys.get("attitude"), dict) and "file" in attitude:
        raise scenario.source.error(
            f"the attitude file of {kept} belongs to its present orbit, and would be wrong on "
            'another. To design, give it a law such as attitude = "lvlh"'
        )
    if "orbit_error" not in keys and "orbit_error" in document["target"]:
        return keys | {"orbit_error": document["target"]["orbit_error"]}
    # SGP4 only carries the design, so it must not bring a TLE's error beside an exact ephemeris.
    if "orbit_error" not in keys and isinstance(scenario.target.trajectory, Ephemeris):
        return keys | {"orbit_error": "none"}
    return keys


def _schedule_changes(scenario: Scenario, notes: list[str]) -> dict[str, Any]:
    schedule, changes = scenario.settings.schedule, dict[str, Any]()
    if not schedule.given("samples", "target_error_db", "tolerance_db", "passes"):
        changes["schedule.samples"] = USUAL_SAMPLES
        notes.append(f"the schedule has no goal, so each plan takes {USUAL_SAMPLES} samples")
    for key in ("pin", "exclude"):
        if getattr(schedule, key):
            changes[f"schedule.{key}"] = None
            notes.append(f"schedule.{key} names times of another orbit, and is left out")
    return changes


def brief_for(scenario: Scenario) -> tuple[Brief, list[str]]:
    """With a warning for each thing that had to be assumed or left out."""
    notes: list[str] = []
    target, theory = _target_orbit(scenario, notes)
    bounds, assumed = bounds_for(scenario.settings.design, target)
    if assumed:
        notes.append(
            f"these bounds are assumed; state yours under [design]: "
            f"{', '.join(map(bounds.words, assumed))}"
        )
    axis_km = EARTH_RADIUS_KM + bounds.altitude_km[1]
    inclination_rad = math.radians(bounds.inclination_deg[0])
    placeholder = MeanElements(theory.epoch_utc_s, axis_km, 0j, inclination_rad, 0.0, 0.0)
    changes = {
        "calibrator": [_hardware(scenario, notes) | {"orbit": theory.keys(placeholder)}],
        "design": bounds.table,
        **_schedule_changes(scenario, notes),
    }
    return Brief(scenario.changed(changes), target, theory, bounds), notes
