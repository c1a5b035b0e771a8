"""The errors that persist, for the plans of many catalogue objects in one call.

Most objects have a handful of samples, so a call for each would triple the time of a search.
The whole fleet therefore stands in as one calibrator, which at each row is that row's object.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from orbeam.scenario.orbit_errors import EndError, orbit_error
from orbeam.scenario.scenario import Scenario
from orbeam.screening.persistent import instants_at
from orbeam.surveys.rating import Offer, with_ends
from orbits.arrays import Floats, Indices, States
from orbits.fleet import Fleet
from orbits.geometry import Calibrator
from orbits.orbit_error import TERMS, OrbitError
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.site import Site
from orbits.trajectory import Trajectory
from reconstruction.samples import Samples


class _PathByRow(Trajectory):
    """It must be asked for one time for each row."""

    frame = "TEME"

    def __init__(self, fleet: Fleet, owner: Indices) -> None:
        self.fleet, self.owner = fleet, owner

    def native_states(self, utc_s: Floats) -> States:
        assert len(utc_s) == len(self.owner)
        return self.fleet.states(self.owner, utc_s, self.frame)


@dataclass(frozen=True)
class _ErrorByRow(OrbitError):
    """Each row has its own object's error, age and mean motion, worked out beforehand."""

    changes: Floats = field(kw_only=True)

    def state_changes(self, age_s: Floats, motion_rad_s: float, states: States) -> Floats:
        return self.changes


def _state_changes(scenario: Scenario, path: _PathByRow, utc_s: Floats) -> Floats:
    """As `OrbitError.state_changes`; (n, 6, k). An object's element sets share one error."""
    age_s, motion_rad_s = np.zeros((2, len(utc_s)))
    rows_with: dict[OrbitError, list[int]] = {}
    for owner in np.unique(path.owner).tolist():
        orbit: Sgp4Orbit = path.fleet.orbits[owner]
        rows = np.flatnonzero(path.owner == owner)
        age_s[rows], motion_rad_s[rows] = orbit.age_s(utc_s[rows]), orbit.records[0].no_kozai / 60
        if error := orbit_error(None, orbit, scenario.settings.noise, scenario.grid.start_s):
            rows_with.setdefault(error, []).extend(rows.tolist())
    position_km, velocity_km_s = path.native_states(utc_s)
    changes = np.zeros((len(utc_s), 6, TERMS))
    for error, alike in rows_with.items():
        # The formulas hold row by row, so they take a mean motion for each.
        changes[alike] = error.state_changes(
            age_s[alike],
            motion_rad_s[alike],  # type: ignore[arg-type]
            (position_km[alike], velocity_km_s[alike]),
        )
    return changes


def with_fleet_errors(scenario: Scenario, fleet: Fleet, owner: Indices, plans: Offer) -> Samples:
    """As `rating.with_errors` for each object alone. Rows of different owners must not be mixed."""
    path = _PathByRow(fleet, owner)
    changes = _state_changes(scenario, path, plans.utc_s)
    error = _ErrorByRow(changes=changes) if changes.any() else None
    # An end's trajectory serves only for the age and the motion, which `changes` already holds.
    end = EndError("", "", Site(0.0, 0.0), error, True)
    view = with_ends(scenario, [Calibrator(path, scenario.link)], [end])
    instants = instants_at(view, plans.utc_s, plans.samples.calibrator, plans.angles_deg)
    return replace(plans.samples, instant=np.arange(len(owner)), instants=instants)
