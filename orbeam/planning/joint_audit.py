"""Check the finished plans of several targets against each other, from fresh geometry.

It shares no code with the scheduler's rules, so that a fault in one shows in the other.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbeam.inputs.names import name_key
from orbeam.planning.audit import SLACK_S
from orbeam.planning.timeline import PlanData
from orbeam.scenario.keys.campaign import Schedule
from orbeam.scenario.keys.ends import Calibrator
from orbits.arrays import angle_between_deg
from orbits.geometry import Look
from orbits.timescales import format_time


class _Booking(NamedTuple):
    """`look` is at the dwell's start and at its end."""

    start_s: float
    end_s: float
    target: str
    look: Look


def _faults(
    before: _Booking, after: _Booking, calibrator: Calibrator, schedules: list[Schedule]
) -> Iterator[str]:
    gap_s, least_s = after.start_s - before.end_s, max(each.min_gap_s for each in schedules)
    if gap_s < least_s - SLACK_S or after.start_s == before.start_s:
        yield f"it has {gap_s:g} s between them (min_gap_s = {least_s:g})"
        return
    turns = []
    if not calibrator.fixed_pattern:
        turn_deg = float(angle_between_deg(before.look.pointing[1], after.look.pointing[0]))
        turns += [("max_slew_deg_s", each.max_slew_deg_s, turn_deg) for each in schedules]
    if calibrator.site:
        for axis in ("azimuth", "elevation"):
            angle, key = f"rx_{axis}_deg", f"max_{axis}_rate_deg_s"
            apart_deg = abs(getattr(after.look, angle)[0] - getattr(before.look, angle)[1])
            turns.append((key, getattr(calibrator.site, key), min(apart_deg, 360 - apart_deg)))
    for key, rate, turn_deg in dict.fromkeys(turns):
        if rate and turn_deg > rate * (gap_s + SLACK_S):
            yield f"it must turn {turn_deg:.3g} deg in {gap_s:g} s ({key} = {rate:g})"


def joint_violations(plans: Sequence[PlanData]) -> list[str]:
    """A line for each broken rule between dwells, and for each plan in too many windows."""
    lines = []
    bookings: dict[str, list[_Booking]] = {}
    schedules: dict[str, list[Schedule]] = {}
    calibrators: dict[str, tuple[str, Calibrator]] = {}
    for plan in plans:
        scenario, dwells = plan.scenario, plan.dwells
        schedule, target = scenario.settings.schedule, scenario.settings.target.name
        if schedule.max_windows and (used := dwells["window"].nunique()) > schedule.max_windows:
            lines.append(f"{target} uses {used} windows (max_windows = {schedule.max_windows})")
        for index, name in enumerate(scenario.names):
            key = name_key(name)
            calibrators[key] = name, scenario.settings.calibrator[index]
            schedules.setdefault(key, []).append(schedule)
            for time_s in dwells["utc_s"][dwells["calibrator"] == index]:
                ends_s = time_s + schedule.dwell_s * np.array([-0.5, 0.5])
                look = scenario.screenings[index].pair.look(ends_s)
                bookings.setdefault(key, []).append(_Booking(ends_s[0], ends_s[1], target, look))
    for key, booked in bookings.items():
        name, calibrator = calibrators[key]
        for before, after in pairwise(sorted(booked, key=lambda each: each.start_s)):
            lines += [
                f"{format_time(after.start_s)}: {name} goes from {before.target} to "
                f"{after.target}, but {fault}"
                for fault in _faults(before, after, calibrator, schedules[key])
            ]
    return lines
