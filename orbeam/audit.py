"""Check a finished timeline against every rule, from fresh geometry.

It shares no code with the scheduler's constraints, so that a fault in one shows in the other.
"""

from collections import Counter
from itertools import pairwise

import numpy as np

from orbeam.scenario import Scenario
from orbeam.settings import name_key
from orbits.arrays import Array, angle_between_deg
from orbits.timescales import format_time
from orbits.windows import Screening, dwell_offsets_s

_SLACK_S = 1e-5


def _screen_faults(screening: Screening, utc_s: Array) -> list[tuple[float, str]]:
    faults: dict[float, str] = {}
    for offset_s in [0.0, *dwell_offsets_s(screening.dwell_s)]:
        look = screening.pair.look(utc_s + offset_s)
        for screen in screening.instant_screens if offset_s else screening.screens:
            for row in np.flatnonzero(~screen.passes(look)):
                value = screen.value(look)[row]
                faults.setdefault(
                    utc_s[row], f"{screen.name} is {value:.4g} {screen.unit} ({screen.rule})"
                )
    return list(faults.items())


def _sequence_faults(
    scenario: Scenario, screening: Screening, utc_s: Array
) -> list[tuple[float, str]]:
    schedule, faults = scenario.settings.schedule, []
    starts, ends = (
        screening.pair.look(utc_s + side * schedule.dwell_s / 2).pointing for side in (-1, 1)
    )
    for before, after in pairwise(range(len(utc_s))):
        gap_s = utc_s[after] - utc_s[before] - schedule.dwell_s
        turn_deg = float(angle_between_deg(ends[before], starts[after]))
        rate = None if screening.pair.receiver.antenna else schedule.max_slew_deg_s
        if utc_s[after] == utc_s[before] or gap_s < schedule.min_gap_s - _SLACK_S:
            faults.append(
                (
                    utc_s[after],
                    f"it starts {gap_s:g} s after the dwell before ends (min_gap_s = "
                    f"{schedule.min_gap_s:g})",
                )
            )
        elif rate and turn_deg > rate * (gap_s + _SLACK_S):
            faults.append(
                (
                    utc_s[after],
                    f"the receiver must turn {turn_deg:.3g} deg in {gap_s:g} s (max_slew_deg_s = "
                    f"{rate:g})",
                )
            )
    return faults


def violations(
    scenario: Scenario, utc_s: Array, calibrator: Array, earlier_utc_s: Array
) -> list[str]:
    """A line for each broken rule; none if the timeline can be flown."""
    schedule, grid = scenario.settings.schedule, scenario.grid
    faults: list[tuple[float, str]] = []
    for index, screening in enumerate(scenario.screenings):
        mine = np.sort(utc_s[calibrator == index])
        faults += _screen_faults(screening, mine) + _sequence_faults(scenario, screening, mine)
    per_day = (
        Counter(format_time(time_s)[:10] for time_s in earlier_utc_s)
        if schedule.max_per_day
        else Counter()
    )
    last_measured_s = earlier_utc_s.max(initial=-np.inf)
    for time_s in np.sort(utc_s).tolist():
        start_s, end_s = time_s - schedule.dwell_s / 2, time_s + schedule.dwell_s / 2
        if start_s < grid.start_s - _SLACK_S or end_s > grid.end_s + _SLACK_S:
            faults.append((time_s, "it lies outside the campaign"))
        if any(start_s < b - _SLACK_S and end_s > a + _SLACK_S for a, b in scenario.blackouts):
            faults.append((time_s, "it overlaps a blackout"))
        if time_s <= last_measured_s:
            faults.append((time_s, "it does not follow the measured samples"))
        day = format_time(time_s)[:10]
        per_day[day] += 1
        if per_day[day] > (schedule.max_per_day or np.inf):
            faults.append(
                (
                    time_s,
                    f"it is sample {per_day[day]} of its day (max_per_day = "
                    f"{schedule.max_per_day})",
                )
            )
    names = [name_key(scenario.names[index]) for index in calibrator]
    for epochs, wanted, fault in (
        (schedule.pin, True, "it is pinned but missing"),
        (schedule.exclude, False, "it is excluded"),
    ):
        for epoch in epochs:
            rows = np.flatnonzero(np.abs(utc_s - epoch.time.timestamp()) < 1e-3)
            if (
                any(
                    epoch.calibrator is None or name_key(epoch.calibrator) == names[row]
                    for row in rows
                )
                != wanted
            ):
                faults.append((epoch.time.timestamp(), fault))
    return [f"{format_time(time_s)}: {fault}" for time_s, fault in sorted(faults)]
