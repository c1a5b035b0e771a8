"""Where each station looks."""

from typing import cast

import numpy as np
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from orbeam.planning.timeline import PlanData
from orbeam.reports import style
from orbeam.reports.style import BLUE, GREY, ORANGE
from orbeam.scenario.keys.ends import End
from orbeam.scenario.sites import least_elevation_deg
from orbeam.screening.geometry import measure
from orbeam.screening.opportunities import OpportunityData
from orbits.arrays import Floats, Indices
from orbits.geometry import Look
from orbits.site import Site

_COLUMNS = 3
_AZIMUTHS_DEG = np.linspace(0, 360, 721)


def _sky(plan: PlanData, utc_s: Floats, calibrator: Indices, station: int | None) -> Floats:
    """Azimuth in radians and elevation, (2, n), from a calibrator or else from the target."""

    def angles(look: Look) -> Floats:
        if station is None:
            return np.column_stack([np.radians(look.target_azimuth_deg), look.target_elevation_deg])
        return np.column_stack([np.radians(look.rx_azimuth_deg), look.rx_elevation_deg])

    rows = np.arange(len(utc_s)) if station is None else np.flatnonzero(calibrator == station)
    rows = rows[style.shown(len(rows))]
    return measure(plan.scenario, utc_s[rows], calibrator[rows], angles).T


def _draw_mask(axes: PolarAxes, plan: PlanData, keys: End, site: Site) -> None:
    assert keys.site
    least_deg = least_elevation_deg(plan.scenario.settings, keys.site)
    mask_deg = np.full(len(_AZIMUTHS_DEG), max(least_deg, 0.0))
    if site.horizon:
        mask_deg = np.maximum(mask_deg, site.horizon.elevation_deg(_AZIMUTHS_DEG))
    axes.fill_between(
        np.radians(_AZIMUTHS_DEG), 0, mask_deg, color=GREY, alpha=0.5, lw=0, label="mask"
    )
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_rlim(90, min(least_deg, 0))
    axes.set_rgrids([30, 60], ["30\u00b0", "60\u00b0"], fontsize=8)
    axes.set_thetagrids([0, 90, 180, 270], ["N", "E", "S", "W"])


def sky_figure(plan: PlanData, found: OpportunityData | None) -> Figure | None:
    """None if neither end is on the ground. A scan has no opportunities to show."""
    scenario, settings, readings = plan.scenario, plan.scenario.settings, plan.readings
    ends: list[tuple[int | None, str, End, object]] = [
        (None, settings.target.name, settings.target, scenario.target.trajectory)
    ]
    ends += [
        (i, scenario.names[i], keys, scenario.trajectory_of(i))
        for i, keys in enumerate(settings.calibrator)
    ]
    stations = [(index, name, keys, at) for index, name, keys, at in ends if isinstance(at, Site)]
    if not stations:
        return None
    columns = min(len(stations), _COLUMNS)
    rows = -(-len(stations) // columns)
    figure = style.blank_figure(0.4 + rows * (3.2 if columns == _COLUMNS else 4.0))
    for number, (index, name, end, site) in enumerate(stations, 1):
        axes = cast(PolarAxes, figure.add_subplot(rows, columns, number, projection="polar"))
        if found:
            sky = _sky(plan, found.utc_s, found.calibrator, index)
            style.dots(axes, sky[0], sky[1], BLUE, 2, alpha=0.5, label="feasible")
        sky = _sky(plan, readings["utc_s"].to_numpy(), readings["calibrator"].to_numpy(), index)
        style.dots(axes, sky[0], sky[1], ORANGE, 3.5 if plan.of_passes else 5.5, label="chosen")
        _draw_mask(axes, plan, end, site)
        axes.set_title(name[:40], loc="center")
    style.legend_above(figure, axes)
    return figure
