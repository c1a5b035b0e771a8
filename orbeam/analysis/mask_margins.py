"""How far each pattern that the data allows stays inside a gain mask."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbeam.analysis.findings import DEEPEST, Fitted
from orbeam.inputs.gain_masks import Limit
from orbeam.inputs.names import listed
from orbeam.scenario.scenario import Scenario
from reconstruction.arrays import Floats, to_db
from reconstruction.directions import from_polar_deg
from reconstruction.domain import Domain, lattice
from reconstruction.metrics.beams import draw_axes
from reconstruction.metrics.crosses import covered_by

# Of a mask's line beyond the sector, this many points are enough to count it as not covered.
_MOST_STEPS = 2000
# A map is checked on rings about the boresight, at this many places on each.
_RING_POINTS = 120
_MOST_LISTED = 4


class MaskMargins(NamedTuple):
    """The least margin of each draw where the mask is covered, or None if it is nowhere.

    `obstacle` is why it can't pass, and `tightest` says where the margin is least.
    """

    margins_db: Floats | None
    obstacle: str
    tightest: str


def mask_words(mask: list[Limit]) -> str:
    def stretch(limit: Limit) -> str:
        low_deg, high_deg = limit.angle_deg[[0, -1]]
        return f"{low_deg:g} to {high_deg:g}" if low_deg < high_deg else f"{low_deg:g}"

    sides = {
        name: [stretch(limit) for limit in mask if limit.is_upper == is_upper]
        for name, is_upper in (("a floor", False), ("a ceiling", True))
    }
    return "; ".join(
        f"{name} at {listed(at, _MOST_LISTED)} deg" for name, at in sides.items() if at
    )


def _rows(mask: list[Limit], step_deg: float) -> Floats:
    """Angle, gain and sign (1 for a ceiling), at each corner and each step between; (n, 3)."""
    rows = []
    for limit in mask:
        sign = np.full(len(limit.angle_deg), 1.0 if limit.is_upper else -1.0)
        corners = np.column_stack([limit.angle_deg, limit.gain_dbi, sign])
        rows.append(corners)
        for start, end in pairwise(corners):
            steps = min(int(np.ceil((end[0] - start[0]) / step_deg)), _MOST_STEPS)
            rows.append(np.linspace(start, end, steps + 1)[1:-1])
    return np.vstack(rows)


def _directions(domain: Domain, rows: Floats) -> tuple[Floats, Floats]:
    """The domain's points for the rows, and the rows repeated to match."""
    if domain.dims == 1:
        return rows[:, :1], rows
    rings = lattice([rows[:, 0], np.arange(_RING_POINTS) * 360 / _RING_POINTS])
    return from_polar_deg(*rings.T), np.repeat(rows, _RING_POINTS, axis=0)


def mask_margins(scenario: Scenario, fitted: Fitted) -> MaskMargins:
    domain, fit = scenario.antenna.domain, fitted.estimate
    step_deg = min(axis[1] - axis[0] for axis in draw_axes(domain))
    points, rows = _directions(domain, _rows(scenario.mask, step_deg))
    from_low = (points - domain.low_deg) / domain.width_deg
    covered = covered_by(domain, fit.points[fit.kept], points) | fitted.draws.in_cap(points)
    covered &= (np.abs(from_low - 0.5) <= 0.5 + 1e-9).all(axis=1)
    obstacle = ""
    if not covered.all():
        bare_deg = rows[~covered, 0]
        obstacle = (
            f"{max(np.mean(~covered), 0.01):.0%} of the mask is not covered, between "
            f"{bare_deg.min():.3g} and {bare_deg.max():.3g} deg"
        )
    if not covered.any():
        return MaskMargins(None, obstacle, "")
    points, (angle_deg, limit_dbi, sign) = points[covered], rows[covered].T
    gain_dbi = scenario.peak_gain_dbi + to_db(np.maximum(fit.draws(points), DEEPEST))
    margins_db = sign * (limit_dbi - gain_dbi)
    tightest_deg = angle_deg[np.median(margins_db, axis=0).argmin()]
    return MaskMargins(margins_db.min(axis=1), obstacle, f"tightest at {tightest_deg:.3g} deg")
