"""Which orbit a calibration satellite should have."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orbeam.analysis.persistent_errors import assumed
from orbeam.errors import InputError, NoAnswerError, no_answer
from orbeam.inputs.source import Source
from orbeam.parallel import Workers, run_tasks
from orbeam.scenario.scenario import Scenario
from orbeam.surveys.design_brief import Brief, brief_for
from orbeam.surveys.design_checks import Checked, Planning, first_that_holds
from orbeam.surveys.design_life import horizon_days
from orbeam.surveys.design_space import Space
from orbeam.surveys.design_trials import (
    NO_PLAN,
    UNCOVERED_DB,
    Effort,
    Trial,
    best_of_each_kind,
    search_family,
)

NOT_MODELLED = (
    "Not modelled: differential drag, which can part a low formation by kilometres a day; "
    "manoeuvres and station keeping; sunlight pressure; gravity beyond J2, or beyond SGP4's; and "
    "other objects. Distances are between the nominal orbits, without their errors."
)
# The searches, the longest first. Those with the most freedom have the most local minima, and run
# twice. The list is fixed, so that the results can't depend on the number of workers.
EFFORTS = (
    ("helix", Effort(128, 20)),
    ("helix", Effort(128, 20)),
    ("pendulum", Effort(64, 20)),
    ("crossing", Effort(128, 20)),
    ("crossing", Effort(128, 20)),
    ("trailing", Effort(32, 4)),
)
# To learn whether any orbit would do without some bound.
_PROBE = Effort(64, 3)
# A full plan differs from the quick one by some tenths of a dB, so of the leading kind this many
# orbits are planned in full. Others stand by, should one fail its checks.
_CONTENDERS = 3


@dataclass(repr=False, eq=False)
class DesignData:
    """`designs` is `designs.csv`, and `scenario` is `designed.toml`: it holds the first design.

    `details` is internal, and has an entry for each row.
    """

    designs: pd.DataFrame
    summary: dict[str, Any]
    warnings: list[str]
    scenario: Scenario
    sources: list[Source]
    details: list[Checked]


def _searched(
    briefs: list[Brief], efforts: list[tuple[str, Effort]], seed: int, workers: Workers
) -> list[list[tuple[list[Trial], int]]]:
    """For each brief, the outcome of each search."""
    tasks = [
        (brief, family, effort, (seed, number))
        for brief in briefs
        for number, (family, effort) in enumerate(efforts)
    ]
    outcomes = run_tasks(search_family, tasks, workers)
    return [outcomes[i : i + len(efforts)] for i in range(0, len(outcomes), len(efforts))]


def _efforts(brief: Brief) -> list[tuple[str, Effort]]:
    """Nothing flies in formation with a site."""
    return [(family, effort) for family, effort in EFFORTS if brief.target or family == "crossing"]


def _require_some_range(brief: Brief) -> None:
    near_km, far_km = Space(brief).range_km
    if near_km <= far_km:
        return
    limits = brief.scenario.settings.screening
    ranged = f"screening.range_km = {list(limits.range_km or ())}"
    near = f"design.{brief.bounds.words('min_distance_km')}"
    far = f"the link, with screening.min_margin_db = {limits.min_margin_db:g},"
    if limits.range_km:
        near = ranged if limits.range_km[0] > brief.bounds.min_distance_km else near
        far = ranged if limits.range_km[1] == far_km else far
    raise NoAnswerError(
        f"no orbit can take a sample: {near} keeps it beyond {near_km:.4g} km, and {far} within "
        f"{far_km:.4g} km. Relax one of the two"
    )


def _no_design(
    brief: Brief, best: Trial, refusals: list[str], notes: list[str], seed: int, workers: Workers
) -> NoAnswerError:
    """Each bound is lifted in turn, and then all of them, to see which ones bind."""
    bounds, keys = brief.bounds, list(vars(brief.bounds))
    lines = [f"no orbit was found that allows a plan within {', '.join(map(bounds.words, keys))}."]
    if best.cost >= NO_PLAN:
        lifted = [bounds.without(key, brief.target) for key in keys]
        for key in keys:
            bounds = bounds.without(key, brief.target)
        briefs = [replace(brief, bounds=each) for each in (*lifted, bounds)]
        probes = list(dict.fromkeys((family, _PROBE) for family, _ in _efforts(brief)))
        *alone, together = (
            any(trial.cost < NO_PLAN for trials, _ in outcomes for trial in trials)
            for outcomes in _searched(briefs, probes, seed, workers)
        )
        lines += [
            f"  design.{brief.bounds.words(key)} binds: without it, an orbit would do"
            for key, binds in zip(keys, alone, strict=True)
            if binds
        ]
        if not any(alone):
            lines.append(
                "  these bounds bind together: only without several of them would an orbit do"
                if together
                else "  the screens or the schedule bind: none was found without the bounds either"
            )
    lines += [f"For the best orbit that was tried: {refusal}" for refusal in refusals[:1]]
    return no_answer(lines, notes)


def _rank(brief: Brief, design: Checked) -> tuple[int, float]:
    """Plans for a goal all end near it, so among them the shortest comes first."""
    schedule, row = brief.scenario.settings.schedule, design.row
    if not schedule.given("target_error_db", "tolerance_db"):
        return 0, row["predicted_error_db"]
    return row["windows" if schedule.passes else "samples"], row["predicted_error_db"]


def _finalists(by_kind: dict[str, list[Trial]]) -> list[list[Trial]]:
    """Each list is to give one design: the first of its orbits that holds."""
    leaders, *others = by_kind.values()
    if leaders[0].cost >= NO_PLAN:
        # The quick look may have missed a plan, and if not, the planner says best what is lacking.
        return [leaders[:1]] if leaders[0].elements else []
    lists = [*(leaders[start::_CONTENDERS] for start in range(_CONTENDERS)), *others]
    lists = [[trial for trial in trials if trial.cost < NO_PLAN] for trials in lists]
    return [trials for trials in lists if trials]


def _one_of_each_kind(brief: Brief, checked: list[Checked]) -> list[Checked]:
    """In the order of their ranks. Within a kind, coverage counts as it did in the search."""

    def merit(design: Checked) -> tuple[int, float]:
        size, error_db = _rank(brief, design)
        return size, error_db + UNCOVERED_DB * (1 - design.row["covered_share"])

    best: dict[str, Checked] = {}
    for design in sorted(checked, key=merit):
        best.setdefault(design.row["kind"], design)
    return sorted(best.values(), key=lambda design: _rank(brief, design))


def _about_best(brief: Brief, best: dict[str, Any]) -> list[str]:
    found, least = [], brief.bounds.words("min_distance_km")
    if best["clear_days"] < horizon_days(brief):
        found.append(
            f"left alone, design 1 breaks {least} after {best['clear_days']:.1f} days from the "
            "start. It must be steered away before that"
        )
    return found


def design_orbits(scenario: Scenario, seed: int, workers: Workers, plan: Planning) -> DesignData:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed is {seed!r}; it must be a whole number, and not negative")
    brief, notes = brief_for(scenario)
    _require_some_range(brief)
    (outcomes,) = _searched([brief], _efforts(brief), seed, workers)
    trials = [trial for found, _ in outcomes for trial in found]
    finalists = _finalists(best_of_each_kind(trials, 2 * _CONTENDERS))
    results = run_tasks(first_that_holds, [(brief, each, plan) for each in finalists], workers)
    checked = [each for each in results if isinstance(each, Checked) and each.row["kind"]]
    if not checked:
        refusals = [each for each in results if isinstance(each, str)]
        raise _no_design(
            brief, min(trials, key=lambda each: each.cost), refusals, notes, seed, workers
        )
    checked = _one_of_each_kind(brief, checked)
    designs = pd.DataFrame([each.row for each in checked])
    designs.insert(0, "rank", np.arange(1, len(designs) + 1))
    designed = brief.scenario.changed({"calibrator.0.orbit": checked[0].orbit})
    kinds = dict.fromkeys(family for family, _ in _efforts(brief))
    summary: dict[str, Any] = {
        "predicted_error_db": checked[0].row["predicted_error_db"],
        "orbits_tried": sum(count for _, count in outcomes),
        "kinds_not_found": [kind for kind in kinds if kind not in set(designs["kind"])],
        "seed": int(seed),
        "bounds": brief.bounds.table,
        "horizon_days": horizon_days(brief),
        "assumed_errors": assumed(designed),
        "caveat": NOT_MODELLED,
    }
    warnings = [*scenario.warnings, *notes, *_about_best(brief, checked[0].row)]
    refused = {
        trials[0].kind: result.splitlines()[0]
        for trials, result in zip(finalists, results, strict=True)
        if isinstance(result, str) and trials[0].kind in summary["kinds_not_found"]
    }
    warnings += [f"the best {kind} orbit is left out: {why}" for kind, why in refused.items()]
    warnings += [f"design 1: {w}" for w in checked[0].warnings if w not in scenario.warnings]
    return DesignData(designs, summary, warnings, designed, scenario.inputs, checked)
