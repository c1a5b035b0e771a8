"""The functions that try things out: simulate, study, search and design."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from orbeam.api.arguments import ScenarioInput, as_scenario, plan_or_scenario
from orbeam.api.campaign import plan as plan_campaign
from orbeam.api.results import Design, Plan, Search, Simulation, Study
from orbeam.errors import InputError
from orbeam.inputs.source import PathName, Source
from orbeam.inputs.table import TableInput, as_source
from orbeam.inputs.time_options import TimeOptions
from orbeam.parallel import Workers
from orbeam.scenario.python_values import plain
from orbeam.scenario.scenario import Scenario
from orbeam.surveys.design import design_orbits
from orbeam.surveys.search import Targets, search_catalog
from orbeam.surveys.simulation import Truth, simulate_log
from orbeam.surveys.study import run_study


def _truth(
    scenario: Scenario, given: TableInput | None, wanted_set: int | None, offset_deg: ArrayLike
) -> Truth:
    return Truth(scenario, None if given is None else as_source(given), wanted_set, offset_deg)


def simulate(
    plan: Plan | PathName,
    truth: TableInput | None = None,
    seed: int = 0,
    *,
    truth_set: int | None = None,
    pointing_offset_deg: float | tuple[float, float] = 0.0,
    overrides: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
) -> Simulation:
    """A reading at the middle of each dwell, with every source of noise that the scenario states.

    Without a `truth`, a file or a DataFrame, the pattern is drawn at random from the scenario's
    antenna. One seed gives one pattern, whatever the plan. `pointing_offset_deg` steers the beam.
    """
    planned, scenario = plan_or_scenario(
        plan, overrides or {}, TimeOptions(date_order, time_format)
    )
    if planned is None:
        raise scenario.source.error(
            "this is a scenario; run `orbeam plan` on it, and give its plan.json"
        )
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must not be negative")
    maker = _truth(scenario, truth, truth_set, pointing_offset_deg)
    return Simulation(**vars(simulate_log(planned, maker, seed)))


def study(
    scenario: ScenarioInput,
    *,
    samples: Sequence[int] | None = None,
    methods: Sequence[str] = ("exchange", "greedy", "uniform", "random"),
    trials: int = 20,
    truth: TableInput | None = None,
    truth_set: int | None = None,
    pointing_offset_deg: float | tuple[float, float] = 0.0,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Study:
    """Plan, simulate and fit `trials` times for each sample count and method.

    The counts default to a half to twice the scenario's. `truth` is as in `simulate`.
    """
    maker = _truth(as_scenario(scenario), truth, truth_set, pointing_offset_deg)
    workers = Workers(jobs, cluster, progress)
    samples, methods, trials, seed = plain([samples, methods, trials, seed])
    return Study(**vars(run_study(maker, samples, methods, trials, seed, workers)))


def search(
    scenario: ScenarioInput,
    catalog: PathName,
    *,
    only: Sequence[int | str] = (),
    skip: Sequence[int | str] = (),
    team: int | None = None,
    targets: Targets | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Search:
    """Screen every object of a TLE or OMM file with the scenario's link, and rank them.

    `only` and `skip` filter by catalogue number or name. `team` picks that many objects that work
    best together. `targets`, a file of element sets or a list of ids in the catalogue, ranks for
    each of those in place of the scenario's target.
    """
    scenario, workers = as_scenario(scenario), Workers(jobs, cluster, progress)
    only, skip, team, targets = plain([only, skip, team, targets])
    only, skip = ([given] if isinstance(given, str | int) else given for given in (only, skip))
    found = search_catalog(scenario, Source.read(catalog), only, skip, team, targets, workers)
    return Search(**vars(found))


def design(
    scenario: ScenarioInput,
    *,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Design:
    """Find orbits for a calibrator, within the scenario's table `design`, and plan each in full.

    It gives the best of each kind: trailing, pendulum, helix and crossing. The result's `scenario`
    holds the best of all, and is ready for `plan`. One `seed` gives one result, on any workers.
    """
    workers = Workers(jobs, cluster, progress)
    return Design(**vars(design_orbits(as_scenario(scenario), seed, workers, plan_campaign)))
