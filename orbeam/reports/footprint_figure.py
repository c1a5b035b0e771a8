"""A beam's contours on the ground."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from orbeam.analysis.footprint import Footprint
from orbeam.reports import style
from orbeam.reports.style import INK, RED
from orbeam.scenario.scenario import Scenario
from orbits.arrays import Floats

# Toward a pole a degree of longitude shrinks to nothing; the plot stops following at 78 deg.
_LEAST_COSINE = 0.2


def _wrapped_deg(longitude_deg: Floats) -> Floats:
    return (longitude_deg + 180) % 360 - 180


def footprint_figure(scenario: Scenario, footprint: Footprint) -> Figure:
    figure, axes = style.new_figure(5.6)
    middle_deg, latitude_deg = footprint.boresight_deg

    def place(points_deg: Floats) -> tuple[Floats, Floats]:
        """With longitudes that run on across the antimeridian, and a break opposite the beam."""
        longitude_deg, north_deg = np.atleast_2d(points_deg).T
        east_deg = middle_deg + _wrapped_deg(longitude_deg - middle_deg)
        jumps = np.flatnonzero(np.abs(np.diff(east_deg)) > 180) + 1
        return np.insert(east_deg, jumps, np.nan), np.insert(north_deg, jumps, np.nan)

    for number, (depth_db, lines_deg) in enumerate(footprint.contours):
        for count, line_deg in enumerate(lines_deg):
            label = None if count else f"-{depth_db:g} dB"
            axes.plot(*place(line_deg), color=f"C{number}", lw=1.5, label=label)
    style.dots(
        axes, *place(footprint.boresight_deg), INK, 9, marker="+", mew=1.4, label="boresight"
    )
    axes.margins(0.08)
    (west_deg, east_deg), (south_deg, north_deg) = axes.get_xlim(), axes.get_ylim()
    places = {"below the target": footprint.below_deg}
    for name, keys in zip(scenario.names, scenario.settings.calibrator, strict=True):
        if keys.site:
            places[name] = np.array([keys.site.longitude_deg, keys.site.latitude_deg])
    for number, (name, at_deg) in enumerate(places.items()):
        (x,), (y,) = place(at_deg)
        if west_deg < x < east_deg and south_deg < y < north_deg:
            style.dots(axes, x, y, RED if number else INK, 6, marker="^" if number else "o")
            offset = (5, 5) if number else (5, -12)
            axes.annotate(name[:40], (x, y), offset, textcoords="offset points", fontsize=8)
    axes.set_aspect(1 / max(np.cos(np.radians(latitude_deg)), _LEAST_COSINE))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{_wrapped_deg(x):.6g}"))
    axes.set(xlabel="longitude (deg east)", ylabel="latitude (deg north)")
    style.legend_above(figure, axes)
    return figure
