"""A sketch of how the antenna sits on its body."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orbeam.reports import style
from orbeam.reports.style import BLUE, GREEN, ORANGE
from orbeam.scenario.scenario import Scenario
from orbits.arrays import Floats
from orbits.attitude import Lvlh
from reconstruction.directions import from_polar_deg, unit_vectors

# Seen from the right, a little from ahead and above, so that no named direction is end on.
_AZIMUTH_RAD, _ELEVATION_RAD = np.radians([-62, 24])
_BODY_LENGTH = 1.35
_BODY_COLOR = "#6b747d"


def _flat(vectors: Floats) -> Floats:
    """Body vectors (..., 3) on the page, (..., 2)."""
    cos, sin = np.cos(_AZIMUTH_RAD), np.sin(_AZIMUTH_RAD)
    right = [-sin, cos, 0.0]
    up = [-cos * np.sin(_ELEVATION_RAD), -sin * np.sin(_ELEVATION_RAD), np.cos(_ELEVATION_RAD)]
    return vectors @ np.array([right, up]).T


def _arrow(axes: Axes, vector: Floats, color: str, width: float) -> None:
    look = {"arrowstyle": "-|>", "color": color, "lw": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", tuple(_flat(vector)), (0, 0), arrowprops=look)


def _body_labels(scenario: Scenario) -> list[str]:
    if scenario.settings.target.site:
        return ["x, east", "y, north", "z, up"]
    if isinstance(scenario.target.attitude, Lvlh):
        return ["x, ahead", "y, left", "z, zenith"]
    return ["body x", "body y", "body z"]


def _sector_edge_deg(scenario: Scenario) -> Floats:
    domain, steps = scenario.antenna.domain, np.linspace(0, 1, 60)
    low_deg, high_deg = domain.sectors_deg[0]
    if domain.shape == "radial":
        return from_polar_deg(np.full(len(steps), high_deg), 360 * steps)
    if domain.shape == "cut":
        return domain.angles_deg(low_deg + (high_deg - low_deg) * steps[:, None])
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    shares = np.linspace(corners[:-1], corners[1:], len(steps), axis=1).reshape(-1, 2)
    return domain.low_deg + domain.width_deg * shares


@style.styled
def axes_figure(scenario: Scenario) -> Figure:
    figure, axes = style.new_figure(2.9)
    antenna = scenario.target.antenna_axes
    edge = _flat(np.column_stack(unit_vectors(_sector_edge_deg(scenario))) @ antenna)
    for start, end in pairwise(edge):
        axes.fill(*np.array([[0, 0], start, end]).T, color="#fbe5c8", lw=0.3, zorder=0)
    handles = axes.plot(*edge.T, color=ORANGE, lw=0.8, label="the sector")
    for vector, label in zip(_BODY_LENGTH * np.eye(3), _body_labels(scenario), strict=True):
        _arrow(axes, vector, _BODY_COLOR, 1)
        x, y = _flat(1.06 * vector)
        axes.text(x, y, label, color=_BODY_COLOR, va="center" if x > 0.1 else "bottom")
    names = {"boresight": ORANGE, "angle grows toward": BLUE, "off-cut angle grows toward": GREEN}
    for vector, (name, color) in zip(antenna, names.items(), strict=True):
        _arrow(axes, vector, color, 2.2)
        parts = ", ".join(f"{part:z.3g}" for part in vector.round(3))
        handles.append(Line2D([], [], color=color, lw=2.2, label=f"{name} ({parts})"))
    axes.set(xlim=(-1.2, 5.6), ylim=(-1.05, 1.5), aspect="equal")
    axes.set_axis_off()
    axes.legend(handles=[*handles[1:], handles[0]], loc="center right")
    return figure
