"""The contours of a beam that faces the Earth, on the ground at one instant."""

from typing import NamedTuple, cast

import numpy as np

from orbeam.analysis.rebuilding import ResultData, peak_db, scale_db
from orbeam.inputs.columns import seconds
from orbits.arrays import Floats, runs
from orbits.attitude import AttitudeTable
from orbits.frames import rotation
from orbits.ground import ground_points_deg
from reconstruction.directions import from_polar_deg, unit_vectors
from reconstruction.metrics.beams import AXES

_DEPTHS_DB = (1.0, 3.0, 6.0, 10.0, 20.0)
_RING_DEG = np.linspace(0, 360, 361)
# Each step of a contour is cut into so many, since it curves on the ground.
_SUBSTEPS = 4


class Contour(NamedTuple):
    """Lines (n, 2) of longitude and latitude, at so many dB below the peak."""

    depth_db: float
    lines_deg: list[Floats]


class Footprint(NamedTuple):
    """`below_deg` and `boresight_deg` are the places under the target and along its boresight.

    `assumed` is true where the contour is an ellipse through what a cross scan measured.
    `peak_dbi` is what the contours count from, if the level is known.
    """

    utc_s: float
    contours: list[Contour]
    below_deg: Floats
    boresight_deg: Floats
    assumed: bool
    peak_dbi: float | None


def _instant_s(result: ResultData) -> float:
    """That of the sample nearest the boresight. A target that slews is taken before it does."""
    target, grid, samples = result.scenario.target, result.scenario.grid, result.samples
    if isinstance(target.attitude, AttitudeTable):
        spans = target.attitude.valid_spans(grid.start_s, grid.end_s)
        if spans:
            start_s, _ = spans[0]
            return start_s
    return float(seconds(samples["time_utc"])[samples["cone_deg"].argmin()])


def _lines_in_beam(result: ResultData, depth_db: float) -> list[Floats]:
    """As angles along the cut and off it. Only what is covered has a contour."""
    domain = result.scenario.antenna.domain
    pattern = result.pattern
    metrics = result.summary["metrics"]
    if result.cross_scan:
        if depth_db != 3 or "beamwidth_deg" not in metrics:
            return []
        centre_deg, width_deg = (
            np.array([metrics[f"{name}{axis}_deg"]["value"] for axis in AXES])
            for name in ("pointing_offset", "beamwidth")
        )
        turn_rad = np.radians(_RING_DEG)
        return [centre_deg + width_deg / 2 * np.column_stack([np.cos(turn_rad), np.sin(turn_rad)])]
    above_db = (pattern["relative_db"] + depth_db).where(pattern["covered"]).to_numpy()
    if domain.shape == "radial":
        axis_deg, steps = domain.grid[:, 0], np.flatnonzero(above_db[:-1] * above_db[1:] < 0)
        shares = above_db[steps] / (above_db[steps] - above_db[steps + 1])
        cones_deg = axis_deg[steps] + shares * (axis_deg[1] - axis_deg[0])
        return [from_polar_deg(np.full(len(_RING_DEG), cone), _RING_DEG) for cone in cones_deg]
    import contourpy

    table = np.ma.masked_invalid(above_db.reshape(domain.grid_points, -1).T)
    along_deg, across_deg = domain.axes()
    lines = contourpy.contour_generator(along_deg, across_deg, table, line_type="Separate").lines(
        0.0
    )
    return [_refined(line) for line in cast(list[Floats], lines)]


def _refined(line: Floats) -> Floats:
    steps = np.arange((len(line) - 1) * _SUBSTEPS + 1) / _SUBSTEPS
    return np.column_stack([np.interp(steps, np.arange(len(line)), axis) for axis in line.T])


def _on_earth(line_deg: Floats) -> list[Floats]:
    """The stretches of a line whose rays meet the Earth."""
    return [line_deg[a:b] for a, b in runs(np.isfinite(line_deg[:, 0])) if b - a > 1]


def _peak_dbi(result: ResultData) -> float | None:
    if not result.summary["has_level"]:
        return None
    if result.cross_scan:
        return float(result.summary["metrics"]["peak_gain_dbi"]["value"])
    return scale_db(result) + peak_db(result)


def footprint_of(result: ResultData) -> Footprint | None:
    """None for a single cut, a beam that misses the Earth, or one with no contour on it."""
    scenario = result.scenario
    if scenario.settings.target.site or scenario.antenna.domain.shape == "cut":
        return None
    target, utc_s = scenario.target, np.array([_instant_s(result)])
    frame = target.trajectory.frame
    states = target.trajectory.states(utc_s, frame)
    to_itrf = rotation(frame, "ITRF", utc_s)[0]
    axes = target.antenna_axes @ target.attitude.axes(utc_s, frame, *states)[0] @ to_itrf.T
    origin_km = to_itrf @ states[0][0]

    def on_ground(angles_deg: Floats) -> Floats:
        return ground_points_deg(origin_km, np.column_stack(unit_vectors(angles_deg)) @ axes)

    boresight_deg = on_ground(np.zeros((1, 2)))[0]
    if np.isnan(boresight_deg).any():
        return None
    contours = []
    for depth_db in _DEPTHS_DB:
        lines = _lines_in_beam(result, depth_db)
        if parts := [part for line in lines for part in _on_earth(on_ground(line))]:
            contours.append(Contour(depth_db, parts))
    if not contours:
        return None
    below_deg = ground_points_deg(origin_km, -origin_km[None])[0]
    assumed = result.cross_scan is not None
    return Footprint(utc_s[0], contours, below_deg, boresight_deg, assumed, _peak_dbi(result))
