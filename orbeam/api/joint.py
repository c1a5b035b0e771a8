"""One timeline for several targets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from orbeam.api.arguments import ScenarioInput, as_scenario
from orbeam.api.results import Plan
from orbeam.errors import InputError, NoAnswerError
from orbeam.exports.folders import Outputs, save_outputs
from orbeam.exports.text import csv_text
from orbeam.inputs.source import PathName
from orbeam.measuring.measurements import Measurements
from orbeam.parallel import one_thread
from orbeam.planning.joint import plan_jointly
from orbeam.planning.joint_rules import require_compatible
from orbeam.planning.planner import Planner
from orbeam.reports.words import band_words
from orbeam.screening.opportunities import screen

_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
# Even at four bytes a letter, this is within any file system's limit.
_LONGEST_FOLDER = 60


def _folder_names(targets: Sequence[str]) -> dict[str, str]:
    """Safe on every system, and distinct even where case is ignored."""
    folders: dict[str, str] = {}
    for target in sorted(targets):
        stem = re.sub(r"[^\w-]+", "-", target)[:_LONGEST_FOLDER].strip("-") or "target"
        if _WINDOWS_DEVICES.fullmatch(stem):
            stem += "-target"
        name, number = stem, 1
        while name.casefold() in map(str.casefold, folders.values()):
            number += 1
            name = f"{stem}-{number}"
        folders[target] = name
    return folders


def _accuracy(summary: dict[str, Any]) -> str:
    if not summary["antenna_described"]:
        return "no accuracy is predicted, since its antenna is not described"
    return band_words(summary["predicted_band_db"], summary["band_within_db"])


@dataclass(repr=False, eq=False)
class JointPlan:
    """Made by `plan` from several scenarios. `plans` has a `Plan` for each, in their order."""

    plans: list[Plan]

    @property
    def _by_target(self) -> dict[str, Plan]:
        return {plan.scenario.settings.target.name: plan for plan in self.plans}

    @property
    def timeline(self) -> pd.DataFrame:
        """Every target's rows in the order of time, with a `target` column."""
        rows = pd.concat([p.timeline.assign(target=name) for name, p in self._by_target.items()])
        rows.insert(0, "target", rows.pop("target"))
        return rows.sort_values(["time_utc", "target"], kind="stable", ignore_index=True)

    @property
    def summary(self) -> dict[str, Any]:
        plans = self._by_target
        folders = _folder_names(list(plans))
        worst = max(plans, key=lambda name: plans[name].summary["predicted_error_db"])
        return {
            "samples": sum(len(plan.timeline) for plan in self.plans),
            "worst_target": worst,
            "predicted_error_db": plans[worst].summary["predicted_error_db"],
            "targets": {name: {"folder": folders[name]} | p.summary for name, p in plans.items()},
        }

    @property
    def warnings(self) -> list[str]:
        return [f"{name}: {text}" for name, p in self._by_target.items() for text in p.warnings]

    def _lines(self) -> list[str]:
        summary = self.summary
        return [
            f"Planned {summary['samples']} samples for {len(self.plans)} targets. The largest "
            f"predicted error is that of {summary['worst_target']}.",
            *(
                f"  {name}: {each['samples']} samples in {each['windows']} windows; "
                + _accuracy(each)
                for name, each in summary["targets"].items()
            ),
        ]

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), *(f"warning: {text}" for text in self.warnings)])

    def save(
        self, folder: PathName, *, report: bool = True, figures: str | None = None
    ) -> list[Path]:
        """Write `timeline.csv`, and each target's plan files in a folder of its own, as one set."""
        root, folders = Path(folder), _folder_names(list(self._by_target))
        outputs = Outputs({"timeline.csv": csv_text(self.timeline)})
        for target, plan in self._by_target.items():
            own = plan._outputs(root / folders[target], report, figures)
            files = {f"{folders[target]}/{name}": content for name, content in own.files.items()}
            outputs |= Outputs(files, own.notes)
        earlier = {path.parent.name for path in root.glob("*/plan.json")}
        if others := sorted(earlier - set(folders.values())):
            outputs.notes.append(
                f"{root} also holds plans that are no part of this timeline: {', '.join(others)}"
            )
        if replaced := sorted(earlier & set(folders.values())):
            outputs.notes.append(
                f"replaced the plans in {', '.join(replaced)}; any other files there are from an "
                "earlier run"
            )
        try:
            for name in folders.values():
                (root / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"can't write into {root}: {error.strerror or error}. Choose another folder"
            ) from None
        return save_outputs(root, outputs, [each for p in self.plans for each in p.sources])


def plan_together(scenarios: Sequence[ScenarioInput], progress: bool = False) -> JointPlan:
    """Share the calibrators of one name among the targets, lowering the worst error first."""
    loaded = [as_scenario(scenario) for scenario in scenarios]
    if not loaded:
        raise InputError("the list of scenarios is empty; give at least one")
    require_compatible(loaded)
    with one_thread():
        planners = []
        for scenario in loaded:
            try:
                planners.append(Planner(screen(scenario, progress), Measurements()))
            except NoAnswerError as error:
                raise NoAnswerError(f"{scenario.source.name}: {error}") from None
        made = plan_jointly(planners)
    return JointPlan([Plan(**vars(p), _planner=by) for p, by in zip(made, planners, strict=True)])
