"""Choose the rows of a linear model that are most worth measuring."""

from scheduler.constraints import Quota, Slew, Spacing
from scheduler.errors import InfeasibleError
from scheduler.selection import Selection, select

__all__ = ["InfeasibleError", "Quota", "Selection", "Slew", "Spacing", "select"]
