"""Which objects of a catalogue would calibrate an antenna best."""

import fnmatch
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from orbeam.errors import InputError, NoAnswerError, no_answer
from orbeam.inputs.names import name_key
from orbeam.inputs.orbit_files import excerpt, find_sets, read_catalog
from orbeam.inputs.source import Files, PathName, Source
from orbeam.parallel import Workers, one_thread, run_tasks
from orbeam.scenario.scenario import Scenario
from orbeam.screening import advice
from orbeam.surveys.catalog_screening import Screened, screen_objects
from orbeam.surveys.team import choose_team
from orbits.elements import ElementSet
from orbits.formats.tle import catalog_number
from orbits.sgp4_orbit import Sgp4Orbit

#: A file of element sets, or ids in the catalogue.
Targets: TypeAlias = PathName | Sequence[int | str]

CAVEAT = "The ranking judges geometry and link, not whether an object carries a receiver."
# Fixed, so that the results can't depend on the number of workers.
_BATCH_OBJECTS = 2048


@dataclass(repr=False, eq=False)
class SearchData:
    """`ranking` is `ranking.csv`. `summary` counts the objects, and names any team."""

    ranking: pd.DataFrame
    summary: dict[str, Any]
    warnings: list[str]
    scenario: Scenario
    sources: list[Source]


def _matches(entry: ElementSet, filters: Sequence[int | str]) -> bool:
    """By catalogue number, by a part of the name, or by a pattern with * and ?."""
    name = name_key(entry.name)
    for wanted in map(str, filters):
        if (number := catalog_number(wanted)) is not None:
            if number == entry.id:
                return True
        elif name_key(wanted) in name or fnmatch.fnmatchcase(name, name_key(wanted)):
            return True
    return False


def _aimed_at(scenario: Scenario, sets: list[ElementSet]) -> Scenario:
    """The scenario with another target."""
    name = "the target's elements"
    kept = scenario.files.used | {name: Source(name, excerpt(sets).encode())}
    overrides = {"target.name": sets[-1].name or str(sets[-1].id), "target.orbit": {"file": name}}
    return Scenario(
        scenario.document, scenario.source, Files(scenario.files.folder, kept), overrides
    )


def _own_id(scenario: Scenario) -> int | None:
    orbit = scenario.target.trajectory
    return orbit.sets[0].id if isinstance(orbit, Sgp4Orbit) else None


def _others(scenario: Scenario, objects: list[list[ElementSet]]) -> list[list[ElementSet]]:
    if (number := _own_id(scenario)) is not None:
        return [sets for sets in objects if sets[0].id != number]
    name = name_key(scenario.settings.target.name)
    return [sets for sets in objects if name_key(sets[0].name) != name]


def _ranked(batches: list[Screened]) -> pd.DataFrame:
    frame = pd.DataFrame([row for batch in batches for row in batch.rows])
    if len(frame):
        frame = frame.astype({"id": "Int64"})
        frame = frame.sort_values(
            ["predicted_error_db", "epochs", "id"], ascending=[True, False, True]
        )
        frame.insert(0, "rank", np.arange(1, len(frame) + 1))
    return frame


def _targets(
    scenario: Scenario, targets: Targets, catalog: Source, sources: list[Source]
) -> list[Scenario]:
    if isinstance(targets, str) or not isinstance(targets, Sequence):
        sources.append(Source.read(targets))
        found = read_catalog(sources[-1])
        if found.bad:
            raise sources[-1].error(found.bad[0].reason, found.bad[0].line)
        return [_aimed_at(scenario, sets) for sets in found.objects()]
    return [_aimed_at(scenario, find_sets(catalog, wanted)) for wanted in targets]


def _add_team(found: SearchData, outcomes: list[Screened], size: int) -> None:
    rows = [row for batch in outcomes for row in batch.rows]
    offers = [offer for batch in outcomes for offer in batch.offers]
    orbits = [orbit for batch in outcomes for orbit in batch.orbits]
    alone_db = [row["predicted_error_db"] for row in rows]
    with one_thread():
        members, samples, error_db = choose_team(found.scenario, offers, orbits, alone_db, size)
    named = [{"id": rows[m]["id"], "name": rows[m]["name"]} for m in members]
    found.summary["team"] = {"members": named, "samples": samples, "predicted_error_db": error_db}
    if len(members) < size:
        found.warnings.append(
            f"only {len(members)} objects have an opportunity, so the team is smaller than {size}"
        )
    if samples < (found.scenario.settings.schedule.samples or 0):
        found.warnings.append(
            f"the team can take only {samples} samples, so team.toml asks for that many"
        )


def search_catalog(
    scenario: Scenario,
    catalog: Source,
    only: Sequence[int | str],
    skip: Sequence[int | str],
    team: int | None,
    targets: Targets | None,
    workers: Workers,
) -> SearchData:
    if team is not None and (team < 1 or targets):
        raise InputError(
            f"team is {team}; it must be at least 1, and is chosen for one target at a time"
        )
    sources = [catalog, *scenario.inputs]
    entries = read_catalog(catalog)
    everything = entries.objects()
    objects = [
        s
        for s in everything
        if (not only or _matches(s[-1], only)) and not (skip and _matches(s[-1], skip))
    ]
    aims = _targets(scenario, targets, catalog, sources) if targets else [scenario]
    fields = [_others(aim, objects) for aim in aims]
    if not any(fields):
        raise NoAnswerError(
            f"no object is left to screen: {catalog.name} has {len(everything):,} readable and "
            f"{len(entries.bad):,} unreadable, and the filters and the target take the rest"
        )
    tasks = [
        (aim, others[start : start + _BATCH_OBJECTS], bool(team))
        for aim, others in zip(aims, fields, strict=True)
        for start in range(0, len(others), _BATCH_OBJECTS)
    ]
    outcomes = run_tasks(screen_objects, tasks, workers)
    by_aim = [
        [o for task, o in zip(tasks, outcomes, strict=True) if task[0] is aim] for aim in aims
    ]
    rankings = [_ranked(batches) for batches in by_aim]
    summary: dict[str, Any] = {
        "objects": len(everything),
        "screened": len(fields[0]),
        "with_opportunity": len(
            {(row["id"], row["name"]) for batch in outcomes for row in batch.rows}
        ),
        "stale": sum(batch.stale for batch in by_aim[0]),
        "decayed": sum(batch.decayed for batch in by_aim[0]),
        "unreadable": len(entries.bad),
        "targets": len(aims),
        "tle_error_counted": scenario.settings.noise.position_km is None,
        "caveat": CAVEAT,
    }
    warnings = [*scenario.warnings]
    warnings += [str(catalog.error(f"skipped: {e.reason}", e.line)) for e in entries.bad[:3]]
    for aim, ranking in zip(aims, rankings, strict=True):
        warnings += advice.about_orbits(aim, aim.grid.start_s, aim.grid.end_s)
        if targets and len(ranking):
            ranking["target"], ranking["target_id"] = aim.settings.target.name, _own_id(aim)
        elif targets:
            warnings.append(f"no object passes through the beam of {aim.settings.target.name}")
    if not summary["with_opportunity"]:
        counts = ", ".join(f"{summary[key]:,} {key}" for key in ("stale", "decayed", "unreadable"))
        headline = f"none of the {summary['screened']:,} objects passes the screens ({counts})."
        remedy = (
            f"Only epochs {scenario.grid.step_s:g} s apart were tried. Widen the screens, lengthen "
            "the campaign or lower campaign.step_s"
        )
        raise no_answer([f"{headline} {remedy}"], warnings)
    ranking = pd.concat([each for each in rankings if len(each)], ignore_index=True)
    if not np.isfinite(ranking["predicted_error_db"]).any():
        warnings.append(
            "no object alone can fix the dct model, so they are ranked by epochs; try model.kind "
            '= "bayes"'
        )
    found = SearchData(ranking, summary, list(dict.fromkeys(warnings)), scenario, sources)
    if team:
        _add_team(found, outcomes, team)
    return found
