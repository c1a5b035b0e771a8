"""Plan whole passes: the windows that together tell the most when recorded throughout."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from orbeam.analysis.persistent_errors import assumed
from orbeam.errors import NoAnswerError
from orbeam.inputs.columns import thinned
from orbeam.planning.audit import refuse_faults
from orbeam.planning.pass_audit import pass_violations
from orbeam.planning.pass_rules import OpenPasses, rules_between
from orbeam.planning.pass_samples import LOOKS_PER_PASS, assumed_pass_gain_db, pass_samples
from orbeam.planning.planner import Planner
from orbeam.planning.timeline import PlanData, pass_frame
from orbeam.scenario.conditions import screening_conditions
from orbits.arrays import Floats, Indices
from reconstruction.arrays import to_db
from scheduler.whole_groups import Chosen, WholeGroups

# Of more open passes than this, half as many long ones and half spread over time are compared.
_MOST_COMPARED = 300
# The work grows with the fourth power of the number of passes, and past this takes many minutes.
_MOST_PASSES = 40
# The curve of error by passes goes this far past the plan.
_FURTHER_PASSES = 2


def _shortlist(passes: pd.DataFrame) -> pd.DataFrame:
    if len(passes) <= _MOST_COMPARED:
        return passes
    kept = passes["pinned"].to_numpy().copy()
    kept[thinned(len(passes), _MOST_COMPARED // 2)] = True
    kept[np.argsort((passes["start_s"] - passes["end_s"]).to_numpy())[: _MOST_COMPARED // 2]] = True
    return passes[kept].reset_index(drop=True)


class _PassChooser:
    """Sets are of rows of `passes`."""

    def __init__(self, planner: Planner, available: OpenPasses) -> None:
        self.planner, self.available = planner, available
        self.passes = _shortlist(available.table)
        self.samples = pass_samples(planner.scenario, self.passes)
        self._rows = [np.flatnonzero(self.samples.window == w) for w in self.passes["window"]]
        self.rules = rules_between(planner.scenario, self.passes, planner.measured.samples)
        self.search = WholeGroups(self.rules, self.errors)

    def rows(self, chosen: Chosen) -> Indices:
        return np.concatenate([np.empty(0, dtype=int), *(self._rows[each] for each in chosen)])

    def errors(self, sets: Sequence[Chosen]) -> Floats:
        return self.planner.design.mse_of_each(self.samples, [self.rows(each) for each in sets])

    def band_db(self, chosen: Chosen) -> float:
        if not np.isfinite(self.errors([chosen])[0]):
            return np.inf
        within_db = self.planner.scenario.settings.schedule.tolerance_within_db
        return self.planner.design.band_db(self.samples[self.rows(chosen)], within_db)

    def tolerance_met_db(self, chosen: Chosen) -> float:
        if not np.isfinite(self.errors([chosen])[0]):
            return np.inf
        samples = self.samples[self.rows(chosen)]
        return self.planner.design.tolerance_db(samples, self.planner.chooser.region)

    def exactly(self, count: int) -> Chosen:
        if len(chosen := self.search.best(count)) < count:
            raise _too_few(self.planner, self.available, count, len(chosen))
        return chosen

    def fewest_within(self, tolerance_db: float, most: int) -> Chosen:
        """Add passes until the tolerance is met, then see whether fewer, better ones do."""
        least = max(len(self.rules.pinned), 1)
        if not (chosen := self.search.grown(self.rules.pinned, least)):
            raise _too_few(self.planner, self.available, least, 0)
        while self.tolerance_met_db(chosen) > tolerance_db and len(chosen) < most:
            if (larger := self.search.grown(chosen, len(chosen) + 1)) == chosen:
                break
            chosen = larger
        chosen = min(chosen, self.search.best(len(chosen)), key=self.tolerance_met_db)
        if (met_db := self.tolerance_met_db(chosen)) > tolerance_db:
            reachable = f"+/-{met_db:.3g} dB" if np.isfinite(met_db) else "unbounded"
            raise NoAnswerError(
                f"schedule.tolerance_db = {tolerance_db:g} is out of reach. The best reachable is "
                f"{reachable}, with {len(chosen)} of the {len(self.available.table):,} open "
                "passes. Relax the tolerance, allow more passes, or lower the noise"
            )
        while len(chosen) > least:
            if self.tolerance_met_db(fewer := self.search.best(len(chosen) - 1)) > tolerance_db:
                break
            chosen = fewer
        return chosen

    def error_by_windows(self, chosen: Chosen) -> list[dict[str, Any]]:
        """The plan, less its least useful passes in turn, and with the best further ones."""
        sets = [chosen]
        while len(sets[0]) > max(len(self.rules.pinned), 1):
            leaving = [each for each in sets[0] if each not in self.rules.pinned]
            smaller = [tuple(each for each in sets[0] if each != out) for out in leaving]
            sets.insert(0, smaller[int(self.errors(smaller).argmin())])
        for _ in range(_FURTHER_PASSES):
            if (larger := self.search.grown(sets[-1], len(sets[-1]) + 1)) != sets[-1]:
                sets.append(larger)
        return [
            {"windows": len(each), "predicted_error_db": float(error_db)}
            for each, error_db in zip(sets, to_db(self.errors(sets)), strict=True)
            if np.isfinite(error_db)
        ]


def _too_few(planner: Planner, available: OpenPasses, count: int, fit: int) -> NoAnswerError:
    lines = [f"only {fit} of {count} passes fit, among {len(planner.found.windows):,} windows."]
    lines += [f"  {n:,} are ruled out by {why}" for why, n in available.removed.items()]
    if fit < len(available.table):
        lines.append("  min_gap_s, max_per_day or the time to turn keeps the others apart")
    lines.append("Ask for fewer passes, relax a rule, or lengthen the campaign.")
    return NoAnswerError("\n".join(lines))


def _wanted(planner: Planner, pins: int) -> int:
    """The number of passes, or with a tolerance the most."""
    schedule, error = planner.scenario.settings.schedule, planner.scenario.source.error
    count = schedule.passes or 1
    if schedule.max_windows and count > schedule.max_windows:
        if schedule.tolerance_db is None:
            raise error(
                f"schedule.passes = {count} is more than max_windows = {schedule.max_windows}. "
                "Lower the one or raise the other"
            )
        count = schedule.max_windows
    if count > _MOST_PASSES and schedule.tolerance_db is None:
        raise error(
            f"schedule.passes = {count} is past the limit of {_MOST_PASSES}. To use every pass, "
            "record them all and give the scenario itself to reconstruct"
        )
    if pins > count:
        raise error(f"{pins} passes are pinned, but only {count} may be taken")
    return min(count, _MOST_PASSES)


def _warnings(planner: Planner, chooser: _PassChooser) -> list[str]:
    scenario, available = planner.scenario, chooser.available
    found = [*planner.found.warnings, *planner.measured.warnings, *available.warnings]
    if len(chooser.passes) < len(available.table):
        found.append(
            f"of {len(available.table):,} open passes, {len(chooser.passes)} were compared: the "
            "longest, and others spread over the campaign"
        )
    if (method := scenario.settings.schedule.method) != "exchange":
        found.append(f'schedule.method = "{method}" is for samples; passes are chosen by exchange')
    return found


def plan_passes(planner: Planner) -> PlanData:
    schedule, taken = planner.scenario.settings.schedule, planner.measured.samples
    available = OpenPasses(planner.found, taken)
    count = _wanted(planner, int(available.table["pinned"].sum()))
    if not len(available.table):
        raise _too_few(planner, available, count, 0)
    planner.settle_terms(min(count * LOOKS_PER_PASS, len(planner.utc_s)))
    scenario, chooser = planner.scenario, _PassChooser(planner, available)
    if not chooser.rules.allow(chooser.rules.pinned):
        raise NoAnswerError(
            "the pinned passes break min_gap_s or max_per_day, or leave no time to turn between "
            "them. Unpin one, or relax the rule"
        )
    if schedule.tolerance_db is None:
        chosen = chooser.exactly(count)
    else:
        chosen = chooser.fewest_within(schedule.tolerance_db, count)
    with planner.explaining():
        # This raises if the passes are too few for a fit.
        planner.design.errors(chooser.samples[chooser.rows(chosen)])
    without = [tuple(each for each in chosen if each != lost) for lost in chosen]
    error, *if_lost = chooser.errors([chosen, *without])
    timeline = pass_frame(scenario, chooser.passes.iloc[list(chosen)])
    timeline["loss_db"] = to_db(np.array(if_lost) / error)
    summary = {
        "passes": len(chosen),
        "windows": len(chosen),
        "samples": int(timeline["readings"].sum()),
        "measured_samples": len(planner.earlier),
        "model": scenario.settings.model.kind,
        "predicted_band_db": chooser.band_db(chosen),
        "band_within_db": schedule.tolerance_within_db,
        "predicted_error_db": float(to_db(error)),
        "error_by_windows": chooser.error_by_windows(chosen),
        "open_passes": len(available.table),
        "ruled_out": available.removed,
        "assumed_pass_gain_db": assumed_pass_gain_db(scenario.antenna.noise),
        **screening_conditions(scenario),
        "assumed_errors": assumed(scenario),
        "opportunities": planner.found.summary,
    }
    if planner.measured.read_as:
        summary["read_as"] = planner.measured.read_as
    sources = [*scenario.inputs, *planner.measured.sources]
    plan = PlanData(scenario, timeline, summary, _warnings(planner, chooser), taken, sources)
    refuse_faults("the list of passes", pass_violations(scenario, plan.dwells, taken))
    return plan
