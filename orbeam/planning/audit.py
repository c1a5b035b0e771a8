"""Check a finished timeline against every rule, from fresh geometry.

It shares no code with the scheduler's constraints, so that a fault in one shows in the other.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from orbeam.errors import NoAnswerError
from orbeam.inputs.names import name_key
from orbeam.scenario.keys.campaign import Epoch
from orbeam.scenario.keys.site import Site
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import window_numbers
from orbits.arrays import Floats, Indices, angle_between_deg
from orbits.station_screens import AxisRate
from orbits.timescales import format_time
from orbits.windows import Screening, dwell_offsets_s

#: A time, and what is wrong there.
Fault: TypeAlias = tuple[float, str]

#: Times are kept to a microsecond, and users write them to a millisecond.
SLACK_S, SAME_TIME_S = 1e-5, 1e-3
# A mount is followed through a dwell in steps this long, or in this many if it lasts for hours.
_MOUNT_STEP_S, _MOST_MOUNT_STEPS = 0.125, 20_000
#: Two methods of finding a peak rate agree to well within this share.
RATE_SLACK = 0.01
_MOST_FAULTS_SHOWN = 10


class Dwells(NamedTuple):
    """Each dwell's time, start and end."""

    utc_s: Floats
    start_s: Floats
    end_s: Floats


def _screen_faults(screening: Screening, dwells: Dwells) -> list[Fault]:
    utc_s, lengths_s = dwells.utc_s, dwells.end_s - dwells.start_s
    # Rounded, so that a length which is a whole number of seconds stays one.
    longest_s = round(float(lengths_s.max(initial=0)), 5)
    # `_mount_faults` checks the axes, over each dwell's own span.
    checks = [(utc_s, [each for each in screening.screens if not isinstance(each, AxisRate)])]
    for offset_s in dwell_offsets_s(longest_s):
        at_s = dwells.start_s + lengths_s * (offset_s / longest_s + 0.5)
        checks.append((at_s, screening.instant_screens))
    faults: dict[float, str] = {}
    for at_s, screens in checks:
        look = screening.pair.look(at_s)
        for screen in screens:
            for row in np.flatnonzero(~screen.passes(look)):
                value = screen.value(look)[row]
                faults.setdefault(
                    utc_s[row], f"{screen.name} is {value:.4g} {screen.unit} ({screen.rule})"
                )
    return list(faults.items())


def _sequence_faults(scenario: Scenario, screening: Screening, dwells: Dwells) -> Iterator[Fault]:
    schedule, utc_s = scenario.settings.schedule, dwells.utc_s
    starts, ends = (screening.pair.look(at_s).pointing for at_s in (dwells.start_s, dwells.end_s))
    rate = None if screening.pair.calibrator.antenna else schedule.max_slew_deg_s
    for before, after in pairwise(np.argsort(dwells.start_s, kind="stable")):
        gap_s = dwells.start_s[after] - dwells.end_s[before]
        turn_deg = float(angle_between_deg(ends[before], starts[after]))
        if utc_s[after] == utc_s[before] or gap_s < schedule.min_gap_s - SLACK_S:
            rule = f"min_gap_s = {schedule.min_gap_s:g}"
            yield utc_s[after], f"it starts {gap_s:g} s after the dwell before ends ({rule})"
        elif rate and turn_deg > rate * (gap_s + SLACK_S):
            rule = f"max_slew_deg_s = {rate:g}"
            yield utc_s[after], f"the receiver must turn {turn_deg:.3g} deg in {gap_s:g} s ({rule})"


def _mount_faults(site: Site, screening: Screening, dwells: Dwells) -> Iterator[Fault]:
    """Each axis must keep up within a dwell, and reach the next one in time."""

    def turns_deg(axis: str, at_s: Floats) -> Floats:
        angles_deg = getattr(screening.pair.look(at_s), f"rx_{axis}_deg")
        apart_deg = np.abs(np.diff(angles_deg))
        return np.minimum(apart_deg, 360 - apart_deg)

    limits = {"azimuth": site.max_azimuth_rate_deg_s, "elevation": site.max_elevation_rate_deg_s}
    for axis, limit in limits.items():
        if limit is None:
            continue
        rule = f"max_{axis}_rate_deg_s = {limit:g}"
        for time_s, start_s, end_s in zip(*dwells, strict=True):
            if end_s - start_s < _MOUNT_STEP_S:
                start_s, end_s = time_s - _MOUNT_STEP_S / 2, time_s + _MOUNT_STEP_S / 2
            steps = min(math.ceil((end_s - start_s) / _MOUNT_STEP_S), _MOST_MOUNT_STEPS)
            at_s = np.linspace(start_s, end_s, steps + 1)
            rate = np.fmax.reduce(turns_deg(axis, at_s) / np.diff(at_s))
            if rate > limit * (1 + RATE_SLACK):
                yield time_s, f"{axis} rate is {rate:.4g} deg/s ({rule})"
        for before, after in pairwise(np.argsort(dwells.start_s, kind="stable")):
            at_s = np.array([dwells.end_s[before], dwells.start_s[after]])
            gap_s, turn_deg = at_s[1] - at_s[0], turns_deg(axis, at_s)[0]
            # Dwells that overlap are a fault of their own.
            if gap_s > -SLACK_S and turn_deg > limit * (gap_s + SLACK_S):
                fault = f"the mount must turn {turn_deg:.3g} deg in {axis} in {gap_s:g} s ({rule})"
                yield dwells.utc_s[after], fault


def _span_faults(dwell_s: float, dwells: Dwells) -> Iterator[Fault]:
    for time_s, start_s, end_s in zip(*dwells, strict=True):
        if not start_s - SAME_TIME_S <= time_s <= end_s + SAME_TIME_S:
            span = f"{format_time(start_s)} to {format_time(end_s)}"
            yield time_s, f"it is not within its own start and end, {span}"
        if end_s - start_s < dwell_s - 2 * SAME_TIME_S:
            yield time_s, f"it lasts {end_s - start_s:g} s (dwell_s = {dwell_s:g})"


def _calendar_faults(scenario: Scenario, dwells: Dwells, earlier_utc_s: Floats) -> Iterator[Fault]:
    grid, last_measured_s = scenario.grid, earlier_utc_s.max(initial=-np.inf)
    for time_s, start_s, end_s in zip(*(each.tolist() for each in dwells), strict=True):
        if start_s < grid.start_s - SLACK_S or end_s > grid.end_s + SLACK_S:
            yield time_s, "it lies outside the campaign"
        if any(start_s < b - SLACK_S and end_s > a + SLACK_S for a, b in scenario.blackouts):
            yield time_s, "it overlaps a blackout"
        if time_s <= last_measured_s:
            yield time_s, "it does not follow the measured samples"


def _quota_faults(most: int | None, utc_s: Floats, earlier_utc_s: Floats) -> Iterator[Fault]:
    def day_of(time_s: float) -> str:
        return format_time(time_s).partition("T")[0]

    if most is None:
        return
    per_day = Counter(map(day_of, earlier_utc_s))
    for time_s in np.sort(utc_s).tolist():
        day = day_of(time_s)
        per_day[day] += 1
        if per_day[day] > most:
            yield time_s, f"it is sample {per_day[day]} of its day (max_per_day = {most})"


def _pin_faults(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> Iterator[Fault]:
    def is_taken(epoch: Epoch) -> bool:
        takers = calibrator[np.abs(utc_s - epoch.time.timestamp()) < SAME_TIME_S]
        if epoch.calibrator is None:
            return len(takers) > 0
        return name_key(epoch.calibrator) in [name_key(scenario.names[each]) for each in takers]

    schedule = scenario.settings.schedule
    for epoch in schedule.pin:
        if not is_taken(epoch):
            yield epoch.time.timestamp(), "it is pinned but missing"
    for epoch in schedule.exclude:
        if is_taken(epoch):
            yield epoch.time.timestamp(), "it is excluded"


def _window_faults(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> Iterator[Fault]:
    if (most := scenario.settings.schedule.max_windows) is None or not len(utc_s):
        return
    order = np.argsort(utc_s, kind="stable")
    window = window_numbers(scenario, utc_s[order], calibrator[order])
    opening_s = np.sort(utc_s[order][np.unique(window, return_index=True)[1]])
    for time_s in opening_s[most:].tolist():
        yield time_s, f"it opens a window too many (max_windows = {most})"


def violations(
    scenario: Scenario,
    utc_s: Floats,
    calibrator: Indices,
    earlier_utc_s: Floats,
    spans_s: tuple[Floats, Floats] | None = None,
) -> list[str]:
    """A line for each broken rule; none if the timeline can be flown.

    `spans_s` are the starts and ends. Without them, each dwell is centred on its time.
    """
    dwell_s = scenario.settings.schedule.dwell_s
    dwells = Dwells(utc_s, *(spans_s or (utc_s - dwell_s / 2, utc_s + dwell_s / 2)))
    faults = [
        *_span_faults(dwell_s, dwells),
        *_calendar_faults(scenario, dwells, earlier_utc_s),
        *_quota_faults(scenario.settings.schedule.max_per_day, utc_s, earlier_utc_s),
        *_pin_faults(scenario, utc_s, calibrator),
        *_window_faults(scenario, utc_s, calibrator),
    ]
    for index, screening in enumerate(scenario.screenings):
        mine = Dwells(*(each[calibrator == index] for each in dwells))
        faults += [*_screen_faults(screening, mine), *_sequence_faults(scenario, screening, mine)]
        if site := scenario.settings.calibrator[index].site:
            faults += _mount_faults(site, screening, mine)
    return [f"{format_time(time_s)}: {fault}" for time_s, fault in sorted(faults)]


def refuse_faults(what: str, faults: list[str], fix: str = "Exclude these times") -> None:
    """No plan that breaks a rule is ever written."""
    if not faults:
        return
    lines = [f"{what} fails its check, so nothing was written. {fix}:"]
    lines += faults[:_MOST_FAULTS_SHOWN]
    if len(faults) > _MOST_FAULTS_SHOWN:
        lines.append(f"and {len(faults) - _MOST_FAULTS_SHOWN:,} more")
    raise NoAnswerError("\n  ".join(lines))
