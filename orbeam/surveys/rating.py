"""The one measure of a calibrator that the scenario does not name: the error of its plan.

It is the error that `orbeam plan` predicts, over the whole sector, so what stays uncovered counts.
So do the loss off the cut and the errors of both orbits.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbeam.planning.rules import rules_for
from orbeam.planning.sample_choice import Chooser, design_for
from orbeam.scenario.orbit_errors import EndError, orbit_error
from orbeam.scenario.scenario import Scenario
from orbeam.screening.persistent import with_instants
from orbeam.screening.sampling import WORTHLESS_FLOOR, noise_floor, planned_samples
from orbits.arrays import Floats, Indices
from orbits.constants import EARTH_RADIUS_KM
from orbits.geometry import Calibrator
from orbits.kepler import KeplerOrbit
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.trajectory import Trajectory
from reconstruction.bayes.design import Design
from reconstruction.samples import Samples
from scheduler.constraints import Rule

#: The budget where the scenario gives no number of samples.
USUAL_SAMPLES = 24


@dataclass
class Offer:
    """What some satellites can measure, a row for each sample.

    `angles_deg` is (n, 2): along the cut, and off it. `pointing` is the receiver's direction,
    (n, 2, 3): at the start and at the end of each dwell.
    """

    samples: Samples
    utc_s: Floats
    angles_deg: Floats
    pointing: Floats

    def __getitem__(self, rows: Indices) -> "Offer":
        return Offer(
            self.samples[rows], self.utc_s[rows], self.angles_deg[rows], self.pointing[rows]
        )

    def joined(self, other: "Offer") -> "Offer":
        return Offer(
            self.samples.joined(other.samples),
            np.concatenate([self.utc_s, other.utc_s]),
            np.concatenate([self.angles_deg, other.angles_deg]),
            np.concatenate([self.pointing, other.pointing]),
        )


def sample_budget(scenario: Scenario) -> int:
    return scenario.settings.schedule.samples or USUAL_SAMPLES


def common_design(scenario: Scenario) -> Design:
    """One design for every rival. Its detail suits a link with 20 dB more margin than needed."""
    link, settings = scenario.link, scenario.settings
    typical_snr_db = link.required_snr_db + settings.screening.min_margin_db + 20
    typical_w = np.array([link.noise_w * 10 ** (typical_snr_db / 10)])
    floor = noise_floor(scenario, link, typical_w, settings.schedule.dwell_s)
    nothing = Samples.at(np.empty((0, scenario.antenna.domain.dims)), 0.0, scenario.antenna.noise)
    return design_for(scenario, float(floor[0]), nothing)


def offered_samples(
    scenario: Scenario, angles_deg: Floats, floor: Floats, range_km: Floats, window: Indices
) -> Samples:
    """As for a plan, but a sample outside the main lobe across the cut is never worth anything.

    A plan that has no others makes do with them, and warns. A rival must not win by that.
    """
    samples = planned_samples(scenario, angles_deg, floor, range_km, window)
    beyond = scenario.antenna.across.beyond(angles_deg)
    return replace(samples, floor=np.where(beyond, WORTHLESS_FLOOR, samples.floor))


def offer_rules(scenario: Scenario, offer: Offer) -> list[Rule]:
    return rules_for(
        scenario,
        offer.utc_s,
        offer.samples.calibrator,
        np.empty(0),
        lambda delay_s: offer.pointing[:, 1 if delay_s > 0 else 0],
    )


def best_plan(scenario: Scenario, design: Design, offer: Offer) -> Indices:
    """The rows of a greedy plan with the scenario's budget, or with as many samples as fit."""
    samples, count, rules = offer.samples, sample_budget(scenario), offer_rules(scenario, offer)
    if len(samples) <= count and not (rules and len(samples) > 1):
        return np.arange(len(samples))
    chooser = Chooser(scenario, design, samples, rules, [])
    return chooser.up_to(min(count, len(samples)), "greedy").indices


def covered_share(scenario: Scenario, angles_deg: Floats) -> float:
    """Of the sector, by those of the directions, (n, 2), that lie in the main lobe across it."""
    domain = scenario.antenna.domain
    useful_deg = angles_deg[~scenario.antenna.across.beyond(angles_deg)]
    return float(domain.covered(domain.points(useful_deg))[domain.judged].mean())


def orbit_columns(orbit: KeplerOrbit | Sgp4Orbit) -> dict[str, float]:
    """Mean elements, of a TLE's latest set. Heights count from the equator's radius."""
    if isinstance(orbit, KeplerOrbit):
        axis_km, e = orbit.semi_major_axis_km, orbit.eccentricity
        inclination_deg = orbit.inclination_deg
    else:
        record = orbit.records[-1]
        axis_km, e = record.a * record.radiusearthkm, record.ecco
        inclination_deg = round(math.degrees(record.inclo), 8)
    return {
        "perigee_km": round(axis_km * (1 - e) - EARTH_RADIUS_KM, 3),
        "apogee_km": round(axis_km * (1 + e) - EARTH_RADIUS_KM, 3),
        "eccentricity": e,
        "inclination_deg": inclination_deg,
    }


def with_ends(scenario: Scenario, ends: Sequence[Calibrator], errors: list[EndError]) -> Scenario:
    """A view of the scenario with other calibrators, for geometry and errors alone.

    It costs microseconds, where `Scenario.changed` would check every key and build a new prior.
    """
    view = copy.copy(scenario)
    view.screenings = [scenario.screening(end) for end in ends]
    view.names = [error.name for error in errors]
    view.orbit_errors = [scenario.orbit_errors[0], *errors]
    return view


def with_objects(scenario: Scenario, orbits: Sequence[Trajectory]) -> Scenario:
    """A view in which each orbit has the scenario's link, and the usual error of its kind."""
    noise, start_s = scenario.settings.noise, scenario.grid.start_s
    errors = [EndError("", "", o, orbit_error(None, o, noise, start_s), True) for o in orbits]
    return with_ends(scenario, [Calibrator(orbit, scenario.link) for orbit in orbits], errors)


def with_errors(view: Scenario, plan: Offer) -> Samples:
    """A plan's samples, with the errors of orbits, clocks, attitude and off-cut correction."""
    return with_instants(view, plan.samples, plan.utc_s, plan.angles_deg)
