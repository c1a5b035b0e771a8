"""The steps of a campaign: find opportunities, plan, score and reconstruct; or fit a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias, Unpack, overload

from orbeam.analysis.range_data import measurements_of
from orbeam.analysis.rebuilding import rebuild
from orbeam.api.arguments import (
    LogKeywords,
    ScenarioInput,
    TableKeywords,
    TimeKeywords,
    as_scenario,
    plan_or_scenario,
    with_changes,
)
from orbeam.api.joint import JointPlan, plan_together
from orbeam.api.results import Opportunities, Plan, Result
from orbeam.errors import InputError
from orbeam.inputs.gain_table import read_gains
from orbeam.inputs.power_log import LogOptions
from orbeam.inputs.table import TableInput
from orbeam.inputs.time_options import TimeOptions
from orbeam.measuring.measurements import Logs, Measurements, gather, gather_earlier
from orbeam.parallel import one_thread
from orbeam.planning.assessment import assessed
from orbeam.planning.contacts import with_few_contacts
from orbeam.planning.passes import plan_passes
from orbeam.planning.planner import Planner
from orbeam.planning.scoring import score_timeline
from orbeam.scenario.refinement import Orbits, attitude_overrides, orbit_overrides
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.table_scenario import TableScenario, given_keys, stated_frequency_ghz
from orbeam.screening.geometry import angles_moved
from orbeam.screening.opportunities import passing_epochs, screen

Several: TypeAlias = (
    list[Scenario] | list[dict[str, Any]] | list[str] | list[Path] | tuple[ScenarioInput, ...]
)


def opportunities(scenario: ScenarioInput, *, progress: bool = False) -> Opportunities:
    """Every epoch that passes the screens. There may be none; `rejections` then tells why."""
    scenario = as_scenario(scenario)
    return Opportunities(scenario, passing_epochs(scenario, progress))


@overload
def plan(
    scenario: ScenarioInput,
    *,
    measured: Logs | None = None,
    progress: bool = False,
    **log_options: Unpack[LogKeywords],
) -> Plan: ...


@overload
def plan(scenario: Several, *, progress: bool = False) -> JointPlan: ...


def plan(
    scenario: ScenarioInput | Several,
    *,
    measured: Logs | None = None,
    progress: bool = False,
    **log_options: Unpack[LogKeywords],
) -> Plan | JointPlan:
    """Choose the samples and time them. A list of scenarios shares its calibrators.

    `measured` is a power log or `samples.csv` (a path or a DataFrame), or a list of them. Its
    samples count, and the new ones follow them. `log_options` are those of `reconstruct`.
    """
    if isinstance(scenario, list | tuple):
        if measured is not None:
            raise InputError("measured samples belong to one scenario; plan that target alone")
        loaded = [as_scenario(each, LogOptions(**log_options)) for each in scenario]
        return plan_together(loaded, progress)
    options = LogOptions(**log_options)
    scenario, taken = as_scenario(scenario, options), Measurements()
    if measured is not None:
        taken = gather_earlier(scenario, measured, options)
    schedule = scenario.settings.schedule
    with one_thread():
        planner = Planner(screen(scenario, progress), taken)
        if schedule.passes:
            made = plan_passes(planner)
        else:
            selection, contacts = with_few_contacts(planner, planner.choose(schedule.samples))
            made = assessed(planner, selection)
            made.summary |= contacts
    return Plan(**vars(made), _planner=planner)


def score(
    scenario: ScenarioInput, timeline: TableInput, **time_options: Unpack[TimeKeywords]
) -> dict[str, Any]:
    """Judge a timeline of your own (a path or a DataFrame) against a plan of the same size.

    `time_options`: date_order, time_format, time_scale, clock_offset_s and time_column.
    """
    options = TimeOptions(**time_options)
    return score_timeline(as_scenario(scenario, options), timeline, options)


def reconstruct(
    plan: Plan | ScenarioInput,
    power: Logs,
    *,
    orbits: Orbits | None = None,
    attitude: TableInput | None = None,
    overrides: Mapping[str, Any] | None = None,
    all_rows: bool = False,
    **log_options: Unpack[LogKeywords],
) -> Result:
    """Rebuild the pattern from `power`: a path or a DataFrame, or a list of them.

    Given a plan, it averages the rows in each planned dwell. Given a scenario, or with `all_rows`,
    it uses every row that passes the screens. `orbits` and `attitude` are better files than the
    plan had.
    `log_options`: power_unit, date_order, time_format, time_scale, clock_offset_s, time_column
    and power_column.
    """
    options = LogOptions(**log_options)
    planned, scenario = plan_or_scenario(plan, overrides or {}, options)
    original = planned.scenario if planned else scenario
    better = orbit_overrides(scenario, orbits) if orbits is not None else {}
    if attitude is not None:
        better |= attitude_overrides(scenario, attitude)
    scenario = with_changes(scenario, better, options)
    dwells, earlier = (planned.dwells, planned.earlier) if planned else (None, None)
    if all_rows:
        dwells = None
    found = gather(scenario, power, options, dwells, earlier)
    moved_deg = None if scenario is original else angles_moved(original, scenario, found.samples)
    if moved_deg and not better and not moved_deg["max"]:
        moved_deg = None
    sources = [*(planned.sources if planned else []), *scenario.inputs, *found.sources]
    return Result(**vars(rebuild(scenario, found, dwells, sources, moved_deg)))


def fit(
    samples: TableInput,
    overrides: Mapping[str, Any] | None = None,
    **table_options: Unpack[TableKeywords],
) -> Result:
    """Rebuild the pattern from gains by angle (a path or a DataFrame), with no orbits.

    `overrides` maps dotted keys of the antenna, noise, model and link to values. Shape and sector
    follow from the columns unless it gives them. `table_options`: date_order and time_format.
    """
    overrides = overrides or {}
    frequency_ghz = stated_frequency_ghz(given_keys(overrides))
    table = read_gains(samples, frequency_ghz, TimeOptions(**table_options))
    scenario = TableScenario(table, overrides)
    found = measurements_of(scenario, table)
    return Result(**vars(rebuild(scenario, found, None, [*found.sources, *scenario.inputs])))
