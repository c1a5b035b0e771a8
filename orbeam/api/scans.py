"""Plan the manoeuvre that sweeps the beam across a calibrator."""

from orbeam.api.arguments import ScenarioInput, as_scenario
from orbeam.api.results import Plan
from orbeam.parallel import one_thread
from orbeam.scanning.scan_plan import plan_scan


def scan(scenario: ScenarioInput, *, progress: bool = False) -> Plan:
    """Plan the scenario's `[scan]`. The plan holds its attitude, and saves that with its files."""
    with one_thread():
        return Plan(**vars(plan_scan(as_scenario(scenario), progress)))
