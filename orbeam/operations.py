"""The schedule's rules of operation, in the scheduler's terms."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from orbeam.errors import NoAnswerError
from orbeam.sampling import measure
from orbeam.scenario import Scenario
from orbeam.settings import Epoch, name_key
from orbits.arrays import Array
from orbits.constants import DAY_S
from orbits.timescales import format_time
from scheduler import Quota, Slew, Spacing
from scheduler.constraints import Rule

SAME_TIME_S = 1e-3


def utc_days(utc_s: Array) -> Array:
    return np.floor(np.asarray(utc_s) / DAY_S).astype(int)


def in_blackout(scenario: Scenario, utc_s: Array) -> Array:
    """For ordered times. A dwell may touch a blackout's edge; an instant may not."""
    half_s = scenario.settings.schedule.dwell_s / 2
    reach_s = half_s - 1e-6
    hit = np.zeros(len(utc_s), dtype=bool)
    for start_s, end_s in scenario.blackouts:
        first, last = np.searchsorted(utc_s, [start_s - reach_s, end_s + reach_s])
        hit[first:last] = True
    return hit


def rules_for(
    scenario: Scenario,
    utc_s: Array,
    calibrator: Array,
    earlier_utc_s: Array,
    pointing: Callable[[float], Array] | None = None,
) -> list[Rule]:
    """`pointing` gives each row's receiver direction some seconds after its time."""
    schedule = scenario.settings.schedule
    rules: list[Rule] = []
    if schedule.dwell_s + schedule.min_gap_s:
        name = f"dwell_s = {schedule.dwell_s:g} with min_gap_s = {schedule.min_gap_s:g}"
        rules.append(Spacing(name, utc_s, calibrator, schedule.dwell_s + schedule.min_gap_s))
    if rate := schedule.max_slew_deg_s:
        # A fixed antenna does not turn, so it is given one direction throughout.
        pointing = pointing or (
            lambda delay_s: measure(
                scenario,
                utc_s + delay_s,
                calibrator,
                lambda look: look.pointing * (not look.pair.receiver.antenna),
            )
        )
        ends = pointing(-schedule.dwell_s / 2), pointing(schedule.dwell_s / 2)
        rules.append(
            Slew(f"max_slew_deg_s = {rate:g}", utc_s, calibrator, schedule.dwell_s, rate, *ends)
        )
    if schedule.max_per_day:
        days, group = np.unique(utc_days(utc_s), return_inverse=True)
        spent = (utc_days(earlier_utc_s) == days[:, None]).sum(axis=1)
        rules.append(
            Quota(f"max_per_day = {schedule.max_per_day}", group, schedule.max_per_day - spent)
        )
    return rules


def _rows_at(scenario: Scenario, epoch: Epoch, utc_s: Array, calibrator: Array) -> Array:
    rows = np.abs(utc_s - epoch.time.timestamp()) < SAME_TIME_S
    if epoch.calibrator is None:
        return rows
    keys = [name_key(name) for name in scenario.names]
    if name_key(epoch.calibrator) not in keys:
        raise scenario.source.error(
            f"schedule names the calibrator {epoch.calibrator!r}; the scenario has {scenario.names}"
        )
    return rows & (calibrator == keys.index(name_key(epoch.calibrator)))


class Availability:
    """Which candidates are `open` for planning, and how many each rule `removed`."""

    def __init__(
        self, scenario: Scenario, utc_s: Array, calibrator: Array, earlier: pd.DataFrame
    ) -> None:
        self._scenario, self._utc_s, self._calibrator = scenario, utc_s, calibrator
        self.warnings: list[str] = []
        excluded = np.zeros(len(utc_s), dtype=bool)
        for epoch in scenario.settings.schedule.exclude:
            rows = _rows_at(scenario, epoch, utc_s, calibrator)
            excluded |= rows
            if not rows.any():
                self.warnings.append(
                    f"the excluded time {format_time(epoch.time.timestamp())} is not a candidate, "
                    "so it changes nothing"
                )
        self._closed = {
            "a blackout": in_blackout(scenario, utc_s),
            "schedule.exclude": excluded,
            "the measured samples, which it must follow": self._too_early(earlier),
        }
        self.open = np.flatnonzero(~np.any(list(self._closed.values()), axis=0))
        self.removed = {
            reason: int(rows.sum()) for reason, rows in self._closed.items() if rows.any()
        }

    def _too_early(self, earlier: pd.DataFrame) -> Array:
        scenario, schedule = self._scenario, self._scenario.settings.schedule
        early = (
            self._utc_s
            <= earlier["utc_s"].to_numpy().max(initial=-np.inf) + schedule.dwell_s / 2 + SAME_TIME_S
        )
        # Where the receiver was left pointing is not known, so it gets time for half a turn.
        pause_s = max(schedule.min_gap_s, 180 / (schedule.max_slew_deg_s or np.inf))
        for index in range(len(scenario.names)):
            last_s = (
                earlier["utc_s"].to_numpy()[earlier["calibrator"] == index].max(initial=-np.inf)
            )
            early |= (self._calibrator == index) & (
                self._utc_s < last_s + schedule.dwell_s + pause_s - 1e-6
            )
        return early

    def pinned(self) -> list[int]:
        """The pinned rows, counted among the open ones."""
        scenario, found = self._scenario, []
        for epoch in scenario.settings.schedule.pin:
            when = format_time(epoch.time.timestamp())
            rows = np.flatnonzero(_rows_at(scenario, epoch, self._utc_s, self._calibrator))
            if len(rows) > 1:
                name = scenario.names[self._calibrator[rows[0]]]
                raise scenario.source.error(
                    f"several calibrators could take the pinned time {when}; write it as "
                    f'{{ time = {when}, calibrator = "{name}" }}'
                )
            if not len(rows):
                nearest_s = self._utc_s[np.abs(self._utc_s - epoch.time.timestamp()).argmin()]
                raise NoAnswerError(
                    f"the pinned time {when} is not a candidate: it is off the step grid or fails "
                    f"a screen. The nearest candidate is {format_time(nearest_s)}"
                )
            for reason in (reason for reason, closed in self._closed.items() if closed[rows[0]]):
                raise NoAnswerError(f"the pinned time {when} is ruled out by {reason}")
            found.append(int(np.searchsorted(self.open, rows[0])))
        return list(dict.fromkeys(found))
