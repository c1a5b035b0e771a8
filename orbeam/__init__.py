"""Plan on-orbit antenna measurements, and rebuild the pattern from the power received.

The names in `__all__` are the public interface. They load on first use, so the CLI starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from orbeam.errors import InputError, NoAnswerError, OrbeamError
from orbeam.version import __version__

if TYPE_CHECKING:
    from orbeam.api.arguments import load_plan, load_scenario
    from orbeam.api.campaign import fit, opportunities, plan, reconstruct, score
    from orbeam.api.comparing import compare
    from orbeam.api.joint import JointPlan
    from orbeam.api.results import (
        Comparison,
        Design,
        Opportunities,
        Plan,
        Result,
        Search,
        Simulation,
        Study,
    )
    from orbeam.api.scans import scan
    from orbeam.api.surveys import design, search, simulate, study
    from orbeam.scenario.scenario import Scenario

_HOMES = {
    "api.arguments": ("load_plan", "load_scenario"),
    "api.campaign": ("fit", "opportunities", "plan", "reconstruct", "score"),
    "api.comparing": ("compare",),
    "api.joint": ("JointPlan",),
    "api.results": (
        "Comparison",
        "Design",
        "Opportunities",
        "Plan",
        "Result",
        "Search",
        "Simulation",
        "Study",
    ),
    "api.scans": ("scan",),
    "api.surveys": ("design", "search", "simulate", "study"),
    "scenario.scenario": ("Scenario",),
}

__all__ = [
    "Comparison",
    "Design",
    "InputError",
    "JointPlan",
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
    "compare",
    "design",
    "fit",
    "load_plan",
    "load_scenario",
    "opportunities",
    "plan",
    "reconstruct",
    "scan",
    "score",
    "search",
    "simulate",
    "study",
]


def _load(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"orbeam.{module}"), name)
    raise AttributeError(f"module 'orbeam' has no attribute {name!r}")


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
