"""The schedule's rules of operation, in the scheduler's terms."""

from collections.abc import Callable

import numpy as np

from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import measure
from orbits.arrays import Floats, Indices, Mask
from orbits.constants import DAY_S
from orbits.geometry import Look
from orbits.grid import SAME_INSTANT_S
from scheduler import Quota, Slew, Spacing
from scheduler.constraints import Handover, Rule


def utc_days(utc_s: Floats) -> Indices:
    return np.floor(np.asarray(utc_s) / DAY_S).astype(int)


def in_blackout(scenario: Scenario, utc_s: Floats) -> Mask:
    """For ordered times. A dwell may touch a blackout's edge; an instant may not."""
    half_s = scenario.settings.schedule.dwell_s / 2
    reach_s = half_s - SAME_INSTANT_S
    hit = np.zeros(len(utc_s), dtype=bool)
    for start_s, end_s in scenario.blackouts:
        first, last = np.searchsorted(utc_s, [start_s - reach_s, end_s + reach_s])
        hit[first:last] = True
    return hit


def _mount_direction(look: Look) -> Floats:
    """A fixed antenna does not turn, so it is given one direction throughout."""
    return np.zeros_like(look.pointing) if look.pair.calibrator.antenna else look.pointing


def _on_circle(angle_deg: Floats) -> Floats:
    return np.column_stack([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))])


#: A site's limit on each axis of its mount, and the direction that it limits.
MOUNT_AXES: dict[str, Callable[[Look], Floats]] = {
    "max_azimuth_rate_deg_s": lambda look: _on_circle(look.rx_azimuth_deg),
    "max_elevation_rate_deg_s": lambda look: _on_circle(look.rx_elevation_deg),
}


def _axis_rules(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> list[Rule]:
    """For the stations whose mounts have a limit in azimuth or elevation."""
    dwell_s = scenario.settings.schedule.dwell_s
    sites = [each.site for each in scenario.settings.calibrator]
    rules: list[Rule] = []
    for key, direction in MOUNT_AXES.items():
        rates = np.array([(site and getattr(site, key)) or np.inf for site in sites])
        if limits := [f"{rate:g}" for rate in np.unique(rates[np.isfinite(rates)])]:
            rules.append(
                Handover(
                    f"{key} = {' or '.join(limits)}",
                    utc_s,
                    calibrator,
                    separation_s=dwell_s + 180 / rates.min(),
                    dwell_s=np.full(len(utc_s), dwell_s),
                    gap_s=np.zeros(len(utc_s)),
                    rate_deg_s=rates[calibrator],
                    start_direction=measure(scenario, utc_s - dwell_s / 2, calibrator, direction),
                    end_direction=measure(scenario, utc_s + dwell_s / 2, calibrator, direction),
                )
            )
    return rules


def rules_for(
    scenario: Scenario,
    utc_s: Floats,
    calibrator: Indices,
    earlier_utc_s: Floats,
    pointing: Callable[[float], Floats] | None = None,
) -> list[Rule]:
    """`pointing` gives each row's receiver direction some seconds after its time.

    A search gives it, for satellites that are not the scenario's calibrators and have no mounts.
    """
    schedule = scenario.settings.schedule
    rules: list[Rule] = []
    if schedule.dwell_s + schedule.min_gap_s:
        name = f"dwell_s = {schedule.dwell_s:g} with min_gap_s = {schedule.min_gap_s:g}"
        rules.append(Spacing(name, utc_s, calibrator, schedule.dwell_s + schedule.min_gap_s))
    if pointing is None:
        rules += _axis_rules(scenario, utc_s, calibrator)
    if rate := schedule.max_slew_deg_s:
        pointing = pointing or (
            lambda delay_s: measure(scenario, utc_s + delay_s, calibrator, _mount_direction)
        )
        ends = pointing(-schedule.dwell_s / 2), pointing(schedule.dwell_s / 2)
        rules.append(
            Slew(f"max_slew_deg_s = {rate:g}", utc_s, calibrator, schedule.dwell_s, rate, *ends)
        )
    if schedule.max_per_day:
        days, group = np.unique(utc_days(utc_s), return_inverse=True)
        spent = np.count_nonzero(utc_days(earlier_utc_s) == days[:, None], axis=1)
        rules.append(
            Quota(f"max_per_day = {schedule.max_per_day}", group, schedule.max_per_day - spent)
        )
    return rules
