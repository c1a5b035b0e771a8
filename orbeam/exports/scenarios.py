"""Scenario files that Orbeam writes."""

import json
import os
import textwrap
from pathlib import Path
from typing import Any

import tomli_w

from orbeam.scenario.scenario import Scenario
from orbeam.surveys.design import DesignData


def path_from(path: Path, folder: Path) -> str:
    """As a scenario in that folder names it. On another drive, that is its whole path."""
    path, folder = path.resolve(), folder.resolve()
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _moved(value: Any, old: Path, new: Path) -> Any:
    """The document with each file's path made to start from another folder."""
    if isinstance(value, list):
        return [_moved(item, old, new) for item in value]
    if not isinstance(value, dict):
        return value
    moved = {key: _moved(item, old, new) for key, item in value.items()}
    for key in ("file", "blackouts"):
        if isinstance(value.get(key), str):
            moved[key] = path_from(old / value[key].replace("\\", "/"), new)
    return moved


def team_scenario(
    scenario: Scenario, members: list[dict[str, Any]], catalog: Path, samples: int, folder: Path
) -> str:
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
        {}
        if {"target_error_db", "tolerance_db", "passes"} & set(schedule)
        else {"samples": samples}
    )
    heading = (
        "# The team that `orbeam search` chose by geometry and link. Check that each can receive.\n"
    )
    return heading + tomli_w.dumps(_moved(document, scenario.files.folder, folder))


def designed_scenario(design: DesignData, folder: Path) -> str:
    """The best design, with the others' orbits in comments."""
    scenario = design.scenario
    heading = ["Design 1 of `orbeam design`.", *textwrap.wrap(design.summary["caveat"], 96)]
    others = []
    for rank, other in enumerate(design.details[1:], 2):
        others += ["", f"For design {rank} ({other.row['kind']}), put this in [calibrator.orbit]:"]
        # These numbers, booleans and lists of plain text are the same in JSON and in TOML.
        others += [f"{key} = {json.dumps(value)}" for key, value in other.orbit.items()]

    def comments(lines: list[str]) -> str:
        return "".join(f"# {line}\n" if line else "\n" for line in lines)

    document = tomli_w.dumps(_moved(scenario.document, scenario.files.folder, folder))
    return comments([*heading, ""]) + document + comments(others)
