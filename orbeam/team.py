"""Pick the calibrators that complement each other best, and write their scenario."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orbeam.catalog_screening import Offer, best_plan, search_design
from orbeam.scenario import Scenario
from reconstruction.arrays import to_db

_SHORTLIST = 10


def choose_team(scenario: Scenario, offers: list[Offer], size: int) -> tuple[list[int], int, float]:
    """The members, and their plan's size and error. Adds the best, then tries to replace each.

    Every object is rated by what its own plan adds to the team's; the best are planned in full.
    """
    design = search_design(scenario)
    alone = [offer.samples[best_plan(scenario, design, offer)] for offer in offers]

    def planned(members: list[int]) -> tuple[Any, float]:
        team, *others = (
            replace(
                offers[m],
                samples=replace(offers[m].samples, calibrator=np.full(len(offers[m].utc_s), slot)),
            )
            for slot, m in enumerate(members)
        )
        for other in others:
            team = team.joined(other)
        samples = team.samples[best_plan(scenario, design, team)]
        return samples, float(to_db(design.mse(samples)))

    def best_addition(members: list[int]) -> list[int]:
        held = planned(members)[0] if members else alone[0][:0]
        rest = [index for index in range(len(offers)) if index not in members]
        rest.sort(key=lambda index: (design.mse(held.joined(alone[index])), -len(alone[index])))
        return min(
            ([*members, index] for index in rest[:_SHORTLIST]), key=lambda team: planned(team)[1]
        )

    members: list[int] = []
    while len(members) < min(size, len(offers)):
        members = best_addition(members)
    for member in members[:-1]:
        swapped = best_addition([other for other in members if other != member])
        members = min(members, swapped, key=lambda team: planned(team)[1])
    samples, error_db = planned(members)
    return members, len(samples), error_db


def _moved(value: Any, old: Path, new: Path) -> Any:
    """The document with each file's path made to start from another folder."""
    if isinstance(value, list):
        return [_moved(item, old, new) for item in value]
    if not isinstance(value, dict):
        return value
    moved = {key: _moved(item, old, new) for key, item in value.items()}
    for key in ("file", "blackouts"):
        if isinstance(value.get(key), str):
            path = (old / value[key].replace("\\", "/")).resolve()
            same_drive = path.drive == new.resolve().drive
            moved[key] = Path(
                os.path.relpath(path, new.resolve()) if same_drive else path
            ).as_posix()
    return moved


def team_scenario(
    scenario: Scenario, members: list[dict[str, Any]], catalog: Path, samples: int, folder: Path
) -> str:
    import tomli_w

    document = scenario.document
    names = [member["name"] for member in members]
    document["calibrator"] = [
        {
            "name": name if name and names.count(name) == 1 else f"{name} {member['id']}".strip(),
            "orbit": {"file": str(catalog), "id": member["id"] or name},
        }
        for name, member in zip(names, members, strict=True)
    ]
    schedule = {
        k: v for k, v in document.get("schedule", {}).items() if k not in ("pin", "exclude")
    }
    document["schedule"] = schedule | (
        {} if "target_error_db" in schedule else {"samples": samples}
    )
    heading = (
        "# The team that `orbeam search` chose by geometry and link. Check that each can receive.\n"
    )
    return heading + tomli_w.dumps(_moved(document, scenario.files.folder, folder))
