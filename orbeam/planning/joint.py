"""Plans for several targets that share calibrators."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import scheduler
from orbeam.errors import NoAnswerError
from orbeam.planning.assessment import assessed
from orbeam.planning.audit import refuse_faults
from orbeam.planning.contacts import Contacts, slack_db, with_few_contacts
from orbeam.planning.joint_audit import joint_violations
from orbeam.planning.joint_rules import shared_rules
from orbeam.planning.planner import Planner
from orbeam.planning.sample_choice import fewest_samples
from orbeam.planning.timeline import PlanData
from orbits.arrays import Indices, Mask
from reconstruction.arrays import to_db
from reconstruction.errors import UnderdeterminedError
from scheduler.constraints import GroupLimit, Rule, Spacing, restricted
from scheduler.sharing import Claim, CrowdedError, Sharing


def _alone(planner: Planner) -> scheduler.Selection:
    """A quick choice with no other target, which meets the same refusals as a single plan."""
    count = planner.scenario.settings.schedule.samples
    assert count, "`require_compatible` asks for it"
    planner.settle_terms(count)
    if count < max(len(planner.chooser.pinned), fewest_samples(planner.scenario)):
        return planner.choose(count)
    with planner.explaining():
        return planner.chooser.select(count, "greedy", restarts=False)


class _Target:
    """One planner's choices among the rows that the other targets leave it."""

    def __init__(self, planner: Planner, shared: list[Rule]) -> None:
        self.planner, self.settings = planner, planner.scenario.settings
        try:
            self.alone = _alone(planner)
        except NoAnswerError as error:
            raise NoAnswerError(f"{planner.scenario.source.name}: {error}") from None
        self.chooser, self.count = planner.chooser, len(self.alone.indices)
        # The shared rules are at least as strict as its own gaps and slews.
        own = [rule for rule in self.chooser.rules if not isinstance(rule, Spacing)]
        self.rules, self.cap = [*own, *shared], list[Rule]()
        self._in_best_windows: Mask | None = None
        if most := self.settings.schedule.max_windows:
            self.cap = [GroupLimit(f"max_windows = {most}", self.chooser.candidates.window, most)]
            if len(set(self.chooser.candidates.window[self.chooser.pinned])) > most:
                raise NoAnswerError(
                    f"{planner.scenario.source.name}: the pinned times lie in more windows than "
                    f"max_windows = {most}"
                )

    def error_db(self, rows: list[int]) -> float:
        if rows:
            with suppress(UnderdeterminedError):
                return float(
                    to_db(self.chooser.design.mse(self.chooser.candidates[np.array(rows)]))
                )
        return np.inf

    def _among(self, rows: Indices) -> Planner:
        planner = copy.copy(self.planner)
        planner.chooser = self.chooser.among(rows, self.rules)
        planner.utc_s, planner.calibrator = planner.utc_s[rows], planner.calibrator[rows]
        return planner

    def _selection(self, part: Planner, rows: Indices, chosen: list[int]) -> scheduler.Selection:
        problem = replace(self.alone._problem, rows=part.chooser.model.rows)
        indices = np.searchsorted(rows, chosen)
        return scheduler.Selection(indices, problem, part.chooser.pinned, part.chooser.rules)

    def _best_in(self, room: Mask) -> list[int] | None:
        rows, most = np.flatnonzero(room), self.settings.schedule.max_windows
        if len(rows) < self.count:
            return None
        part = self._among(rows)
        window = part.chooser.candidates.window
        try:
            found = part.chooser.select(self.count, restarts=False)
            if most and len(set(window[found.indices])) > most:
                found, _ = with_few_contacts(part, found)
                self._in_best_windows = np.isin(
                    self.chooser.candidates.window, window[found.indices]
                )
        except (scheduler.InfeasibleError, NoAnswerError, UnderdeterminedError):
            return None
        return [int(row) for row in rows[found.indices]]

    def choose(self, room: Mask) -> list[int] | None:
        """The search for windows under a cap is slow, so its answer is kept while it has room."""
        kept = self._in_best_windows
        return (None if kept is None else self._best_in(room & kept)) or self._best_in(room)

    def claim(self) -> Claim:
        rules, pinned = [*self.rules, *self.cap], self.chooser.pinned
        return Claim(self.alone._problem, self.count, rules, pinned, self.error_db, self.choose)

    def in_few_windows(self, room: Mask, chosen: list[int]) -> tuple[list[int], dict[str, Any]]:
        rows = np.flatnonzero(room)
        part = self._among(rows)
        contacts = Contacts(part, self._selection(part, rows, chosen))
        slack = slack_db(self.settings)
        # Windows are only dropped: a search by swaps takes seconds for each target.
        contacts.search.effort = 0
        plan = contacts.fewest(contacts.free, slack) if slack else contacts.free
        summary = {"windows": len(plan.windows), "slack_db": slack}
        return rows[plan.selection.indices].tolist(), summary

    def assessed(self, room: Mask, chosen: list[int]) -> PlanData:
        """Its backups lie in `room` too, so each can stand in with no conflict."""
        rows = np.flatnonzero(room)
        part = self._among(rows)
        rules = [restricted(rule, rows) for rule in (*self.rules, *self.cap)]
        with part.explaining():
            return assessed(part, self._selection(part, rows, chosen).under(rules))


def plan_jointly(planners: Sequence[Planner]) -> list[PlanData]:
    """A plan for each planner, in their order, which has no bearing on the result."""
    names = [planner.scenario.settings.target.name for planner in planners]
    ordered = [planners[names.index(name)] for name in sorted(names)]
    rules, targets, first = shared_rules(ordered), [], 0
    for planner in ordered:
        rows = first + np.arange(len(planner.utc_s))
        targets.append(_Target(planner, [restricted(rule, rows) for rule in rules]))
        first += len(rows)
    sharing = Sharing([target.claim() for target in targets], rules)
    try:
        sharing.settle()
    except CrowdedError as error:
        target = targets[error.claim]
        problem = (
            "a pinned time conflicts with another pin on a shared calibrator. Move one"
            if error.pins
            else f"its {target.count} samples could not be placed beside the other targets'. Ask "
            "for fewer samples, relax a rule, or lengthen the campaign"
        )
        raise NoAnswerError(f"{target.planner.scenario.source.name}: {problem}") from None
    contacts = {}
    for index in sharing.worst_first():
        chosen, contacts[index] = targets[index].in_few_windows(
            sharing.room(index), sharing.chosen[index]
        )
        sharing.assign(index, chosen)
    plans = {}
    for index, target in enumerate(targets):
        plan = target.assessed(sharing.room(index), sharing.chosen[index])
        plan.summary |= contacts[index]
        plans[target.settings.target.name] = plan
    refuse_faults("the joint timeline", joint_violations(list(plans.values())))
    return [plans[name] for name in names]
