"""What the public functions accept in place of a scenario or a plan."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, TypeAlias, TypedDict

from orbeam.api.results import Plan
from orbeam.errors import InputError
from orbeam.exports.plan_file import is_plan, plan_from
from orbeam.inputs.source import PathName, Source
from orbeam.inputs.time_options import TimeOptions
from orbeam.planning.timeline import PlanData
from orbeam.scenario.scenario import Scenario, scenario_from
from orbeam.scenario.validation import parse_toml

#: A scenario as the public functions take it.
ScenarioInput: TypeAlias = Scenario | Mapping[str, Any] | PathName


class TableKeywords(TypedDict, total=False):
    """What any table may leave unsaid. Each means what the option of the same name does."""

    date_order: str | None
    time_format: str | None


class TimeKeywords(TableKeywords, total=False):
    """What a timeline may leave unsaid."""

    time_scale: str | None
    clock_offset_s: float
    time_column: str | None


class LogKeywords(TimeKeywords, total=False):
    """What a log may leave unsaid."""

    power_unit: str | None
    power_column: str | None


def table_overrides(document: Mapping[str, Any], options: TimeOptions) -> dict[str, Any]:
    """The options as keys, which a plan keeps. A key that the scenario already has stands."""
    campaign = document.get("campaign")
    return {
        f"campaign.{key}": getattr(options, key)
        for key in TableKeywords.__annotations__
        if getattr(options, key) and isinstance(campaign, dict) and key not in campaign
    }


def _built(
    given: Source | Mapping[str, Any], overrides: Mapping[str, Any], options: TimeOptions
) -> Scenario:
    document = parse_toml(given) if isinstance(given, Source) else given
    return scenario_from(given, table_overrides(document, options) | dict(overrides))


def as_scenario(
    given: ScenarioInput,
    options: TimeOptions | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    options, overrides = options or TimeOptions(), overrides or {}
    if isinstance(given, Scenario):
        return with_changes(given, overrides, options)
    if not isinstance(given, Mapping | str | PathLike):
        raise InputError(f"expected a Scenario, a dict or a path, not {type(given).__name__}")
    return _built(given if isinstance(given, Mapping) else Source.read(given), overrides, options)


def load_scenario(
    path: ScenarioInput,
    overrides: Mapping[str, Any] | None = None,
    *,
    date_order: str | None = None,
    time_format: str | None = None,
) -> Scenario:
    """A scenario from a file, from a dict with the file's tables, or derived from another.

    `overrides` maps dotted keys, such as "schedule.samples", to values; None removes a key.
    Values may be NumPy's, and a file may be a path or a DataFrame. Paths start from the file's
    folder, or for a dict from the current one.
    `date_order` and `time_format` settle unclear times in its tables.
    """
    return as_scenario(path, TimeOptions(date_order, time_format), overrides)


def load_plan(path: PathName) -> Plan:
    """Read a `plan.json`. It needs no other file."""
    return Plan(**vars(plan_from(Source.read(path))))


def with_changes(scenario: Scenario, changes: Mapping[str, Any], options: TimeOptions) -> Scenario:
    """The options reach the files that the changes bring in."""
    if not changes:
        return scenario
    changed = scenario.changed(table_overrides(scenario.document, options) | dict(changes))
    order = changed.settings.campaign.date_order
    brings_files = changed.files.used.keys() - scenario.files.used.keys()
    if brings_files and options.date_order not in (None, order):
        changed.warnings.append(
            f"unclear dates in {', '.join(sorted(brings_files))} are read by campaign.date_order = "
            f"{order}, and not as the option says. Change that key"
        )
    return changed


def plan_or_scenario(
    given: Plan | ScenarioInput, overrides: Mapping[str, Any], options: TimeOptions
) -> tuple[PlanData | None, Scenario]:
    """A path is told by its content. The scenario has the overrides applied."""
    if isinstance(given, Scenario | Mapping):
        return None, as_scenario(given, options, overrides)
    if isinstance(given, PlanData):
        planned: PlanData = given
    else:
        source = Source.read(given)
        if not is_plan(source):
            return None, _built(source, overrides, options)
        planned = plan_from(source)
    scenario = with_changes(planned.scenario, overrides, options)
    if scenario.names != planned.scenario.names:
        raise scenario.source.error("a plan's calibrators can't be renamed; plan again")
    return planned, scenario
