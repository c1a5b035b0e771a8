"""What a tolerance in decibels asks of a plan, and why one is refused."""

from dataclasses import replace
from typing import Any

import numpy as np

from orbeam.errors import NoAnswerError
from orbeam.scenario.keys.campaign import Schedule
from orbeam.scenario.scenario import Scenario
from reconstruction.arrays import Floats, Mask, to_db
from reconstruction.bayes.design import Design
from reconstruction.samples import Samples

_SHARED_KEYS = ("link_db", "calibrator_gain_db", "pass_gain_db", "gain_drift_db")


def tolerance_region(schedule: Schedule, design: Design, offered: Floats) -> Mask:
    """The grid points near the peak that samples at the `offered` points could cover.

    A result's accuracy is given only where it is covered, and no pass crosses the very nadir. But
    if most of the region is out of sight, all of it counts, and the tolerance is out of reach.
    """
    near = design.features.near_peak(schedule.tolerance_within_db)
    seen = near & design.features.domain.covered(offered)
    return seen if 2 * seen.sum() >= near.sum() else near


def tolerance_shortfall_db(tolerance_db: float, met_db: float) -> float:
    """By how much the variance misses a tolerance: 0 or less if it is met."""
    return 2 * float(to_db(met_db / tolerance_db))


def require_known_antenna(scenario: Scenario) -> None:
    if scenario.settings.schedule.tolerance_db is not None and not scenario.antenna.known:
        raise scenario.source.error(
            "schedule.tolerance_db needs to know where the peak is and how wide, and nothing is "
            "known of the antenna. Give antenna.beamwidth_deg, aperture_m, array or reference, or "
            "plan with schedule.samples"
        )


def out_of_reach(
    schedule: Schedule, design: Design, region: Mask, best: Samples, count: str, limit: str
) -> NoAnswerError:
    """Says what the `best` samples reach, and which stated error costs them most."""

    def reached_db(samples: Samples) -> float:
        return design.tolerance_db(samples, region)

    without = {"the noise floor": reached_db(replace(best, floor=0 * best.floor))}
    for key in (*_SHARED_KEYS, "gain_db", "pointing_deg", "position_km"):
        if getattr(best.noise, key):
            without_it: dict[str, Any] = {key: 0.0}
            quieter = replace(best.noise, **without_it)
            without[f"noise.{key}"] = reached_db(replace(best, noise=quieter))
    worst, best_db = min(without, key=without.__getitem__), reached_db(best)
    cause = (
        f"Without {worst} it would be {without[worst]:.2g} dB"
        if without[worst] < 0.9 * best_db
        else "No one noise key limits it: look at the errors of orbits, clocks and attitude, at "
        "gaps among the opportunities, and at nulls in the region"
    )
    return NoAnswerError(
        f"schedule.tolerance_db = {schedule.tolerance_db:g} is out of reach within "
        f"{schedule.tolerance_within_db:g} dB of the peak. The best reachable is "
        f"{np.ceil(1000 * best_db) / 1000:g} dB, with {count}. {limit}. {cause}. Relax the "
        "tolerance, lower schedule.tolerance_within_db, or lengthen the campaign"
    )
