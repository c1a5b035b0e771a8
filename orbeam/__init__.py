"""Plan on-orbit antenna measurements, and rebuild the pattern from the power received.

The names in `__all__` are the public interface. They load on first use, so the CLI starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbeam.errors import InputError, NoAnswerError, OrbeamError
from orbeam.version import __version__

if TYPE_CHECKING:
    from orbeam.catalog_search import Search, search
    from orbeam.plan_file import load_plan
    from orbeam.planning import plan
    from orbeam.plans import Plan
    from orbeam.reconstructing import Result, reconstruct
    from orbeam.scenario import Scenario, load_scenario
    from orbeam.scoring import score
    from orbeam.screening import Opportunities, opportunities
    from orbeam.simulation import Simulation, simulate
    from orbeam.studies import Study, study

_HOMES = {
    "catalog_search": ("Search", "search"),
    "plan_file": ("load_plan",),
    "planning": ("plan",),
    "scoring": ("score",),
    "plans": ("Plan",),
    "reconstructing": ("Result", "reconstruct"),
    "scenario": ("Scenario", "load_scenario"),
    "screening": ("Opportunities", "opportunities"),
    "simulation": ("Simulation", "simulate"),
    "studies": ("Study", "study"),
}

__all__ = [
    "InputError",
    "NoAnswerError",
    "Opportunities",
    "OrbeamError",
    "Plan",
    "Result",
    "Scenario",
    "Search",
    "Simulation",
    "Study",
    "__version__",
    "load_plan",
    "load_scenario",
    "opportunities",
    "plan",
    "reconstruct",
    "score",
    "search",
    "simulate",
    "study",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"orbeam.{module}"), name)
    raise AttributeError(f"module 'orbeam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
