"""Operations pays for each window that a plan uses, so it should use few."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import scheduler
from orbeam import limits
from orbeam.errors import NoAnswerError
from orbeam.planning.planner import Planner
from orbeam.planning.sample_choice import criterion_of
from orbeam.scenario.keys.settings import Settings
from orbits.arrays import Indices
from reconstruction.arrays import NEPERS_PER_DB
from scheduler.constraints import GroupLimit
from scheduler.groups import Groups, GroupSearch, Trial

_USUAL_SLACK_DB = 0.3
# A quick design picks from this many rows for each sample, or at least so many in all.
_QUICK_ROWS_PER_SAMPLE, _FEWEST_QUICK_ROWS = 8, 400
# Matrix elements that one search may touch, about half a second's worth, and what one pick costs
# besides. A hard cap is worth more effort than a saving.
_SEARCH_EFFORT, _PICK_OVERHEAD, _CAP_EFFORT_FACTOR = 3e8, 1.5e5, 5
# Fewer windows may cover this share of the sector less, which is about a grid point or two.
_COVER_SLACK = 0.01
# Under a cap on windows, a goal may need more samples. They grow by this factor.
_GROWTH = 1.2


def slack_db(settings: Settings) -> float:
    schedule = settings.schedule
    if schedule.slack_db is not None:
        return schedule.slack_db
    is_default = settings.model.kind == "bayes" and schedule.method == "exchange"
    return _USUAL_SLACK_DB if is_default else 0.0


class Rated(NamedTuple):
    """`criterion_db` is the error as the choice weighs it, which minds the sidelobes too."""

    selection: scheduler.Selection
    error_db: float
    criterion_db: float
    covered: float
    windows: Groups


class Contacts:
    """Plans on subsets of a planner's windows, each as a selection among all its candidates."""

    def __init__(self, planner: Planner, free: scheduler.Selection) -> None:
        self.planner, self.chooser, self.count = planner, planner.chooser, len(free.indices)
        self.window = self.chooser.candidates.window
        self.free = self._rated(free)
        self._careful: dict[Groups, Rated | None] = {self.free.windows: self.free}
        self._quick_rows = max(_QUICK_ROWS_PER_SAMPLE * self.count, _FEWEST_QUICK_ROWS)
        per_design = self.count * (self._quick_rows * self.chooser.design.terms + _PICK_OVERHEAD)
        self.search = GroupSearch(
            self.window,
            planner.utc_s,
            frozenset(self.window[self.chooser.pinned].tolist()),
            self._quick,
            int(_SEARCH_EFFORT / per_design),
        )

    def _rated(self, selection: scheduler.Selection) -> Rated:
        domain, rows = self.planner.scenario.antenna.domain, selection.indices
        points = np.vstack([self.chooser.candidates.points[rows], self.chooser.watched])
        return Rated(
            selection,
            self.chooser.error_db(selection),
            -selection.value / NEPERS_PER_DB,
            float(domain.covered(points)[domain.judged].mean()),
            frozenset(self.window[rows].tolist()),
        )

    def _rows(self, windows: Groups) -> Indices:
        return np.flatnonzero(np.isin(self.window, list(windows)))

    def _quick(self, windows: Groups) -> Trial:
        """Greedy, on thinned rows. Its cost is the sum of both errors, in dB."""
        rows = self._rows(windows)
        rows = np.union1d(rows[:: 1 + len(rows) // self._quick_rows], self.chooser.pinned).astype(
            int
        )
        part = self.chooser.among(rows, self.chooser.rules)
        try:
            found = scheduler.select(
                part.model.rows,
                self.count,
                "greedy",
                criterion=criterion_of(self.planner.scenario),
                prior=part.model.prior,
                moment=part.model.moment,
                rules=part.rules,
                pinned=part.pinned,
                repack=False,
            )
        except scheduler.InfeasibleError:
            return Trial(np.inf, rows[:0])
        return Trial(part.error_db(found) - found.value / NEPERS_PER_DB, rows[found.indices])

    def _selected(self, windows: Groups, count: int, restarts: bool) -> Rated | None:
        rows = self._rows(windows)
        try:
            found = self.chooser.among(rows, self.chooser.rules).select(count, restarts=restarts)
        except scheduler.InfeasibleError:
            return None
        return self._rated(replace(self.free.selection, indices=rows[found.indices]))

    def careful(self, windows: Groups) -> Rated | None:
        if windows not in self._careful:
            self._careful[windows] = self._selected(windows, self.count, restarts=False)
        return self._careful[windows]

    def capped(self, most: int) -> Rated:
        """The best plan in that many windows, with more samples if its goal needs them."""
        pinned = len(self.search.required)
        if pinned > most:
            raise NoAnswerError(f"the pinned times lie in {pinned} windows; max_windows is {most}")
        usual, self.search.effort = self.search.effort, _CAP_EFFORT_FACTOR * self.search.effort
        # If no quick design fits, a tight packing of the longest windows still may.
        longest = np.argsort(-np.bincount(self.window), kind="stable").tolist()
        longest = list(dict.fromkeys([*self.search.required, *longest]))[:most]
        sets = self.search.best(most) or [frozenset(longest)]
        self.search.effort = usual
        plans = {each: self._selected(each, self.count, restarts=True) for each in sets}
        fitting = {each: plan for each, plan in plans.items() if plan}
        if not fitting:
            raise NoAnswerError(
                f"{self.count} samples could not be placed in max_windows = {most}. Raise it, or "
                "ask for fewer samples or a shorter min_gap_s"
            )
        windows, best = min(fitting.items(), key=lambda pair: pair[1].error_db)
        while not self.planner.meets_goal(best.selection):
            self.count = int(np.ceil(_GROWTH * self.count))
            more = (
                self._selected(windows, self.count, False) if self.count <= limits.SAMPLES else None
            )
            if more is None:
                raise NoAnswerError(
                    f"the goal is out of reach with max_windows = {most}: the best is "
                    f"{best.error_db:.1f} dB MSE, with {len(best.selection.indices)} samples. "
                    "Allow more windows, or relax the goal"
                )
            best = more
        self._careful = {key: plan for key, plan in self._careful.items() if plan is self.free}
        self._careful[best.windows] = best
        return best

    def fewest(self, start: Rated, slack: float) -> Rated:
        def accept(windows: Groups) -> bool:
            plan = self.careful(windows)
            return bool(
                plan
                and plan.error_db <= start.error_db + slack
                and plan.criterion_db <= start.criterion_db + slack
                and plan.covered >= start.covered - _COVER_SLACK
                and self.planner.meets_goal(plan.selection)
            )

        return self.careful(self.search.fewest(start.windows, accept)) or start

    def error_by_windows(self, chosen: Rated) -> list[dict[str, Any]]:
        """The least error among the plans that were tried, and the chosen plan's own."""
        tried = sorted((p for p in self._careful.values() if p), key=lambda plan: -plan.error_db)
        errors_db = {len(plan.windows): plan.error_db for plan in [*tried, chosen]}
        return [{"windows": n, "predicted_error_db": errors_db[n]} for n in sorted(errors_db)]


def with_few_contacts(
    planner: Planner, free: scheduler.Selection
) -> tuple[scheduler.Selection, dict[str, Any]]:
    """The selection under `max_windows` and `slack_db`, and what to add to the plan's summary."""
    settings, window = planner.scenario.settings, planner.chooser.candidates.window
    slack, most = slack_db(settings), settings.schedule.max_windows
    used = len(np.unique(window[free.indices]))
    binds = most is not None and used > most
    selection, summary = free, dict[str, Any](windows=used, slack_db=slack)
    if binds or (slack and used > 1):
        contacts = Contacts(planner, free)
        plan = contacts.capped(most) if most and binds else contacts.free
        if slack:
            plan = contacts.fewest(plan, slack)
        selection = plan.selection
        summary |= {
            "windows": len(plan.windows),
            "error_by_windows": contacts.error_by_windows(plan),
        }
    if most:
        # So that a stand-in keeps to the cap too.
        limit = GroupLimit(f"max_windows = {most}", window, most)
        selection = selection.under([*planner.chooser.rules, limit])
    return selection, summary
