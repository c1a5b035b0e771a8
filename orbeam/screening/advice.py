"""Warnings about a campaign's orbits, geometry and timing."""

import numpy as np
import pandas as pd

from orbeam.errors import NoAnswerError
from orbeam.inputs.columns import ANGLES
from orbeam.inputs.names import listed
from orbeam.scenario.scenario import Scenario
from orbits.arrays import Floats, Mask, runs
from orbits.kepler import KeplerOrbit
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.timescales import format_time
from orbits.trajectory import Span, uncovered
from orbits.windows import Passing
from reconstruction.domain import WELL_COVERED, Domain
from reconstruction.metrics.crosses import Cross, cross_on, find_cross

# An element set drifts by kilometres a day in low orbit, and far more slowly above it.
_OLD_DAYS, _OLD_DEEP_SPACE_DAYS = 7.0, 30.0
_MOST_LISTED = 4
# Samples within this share of the sector show a level, not a pattern.
_LEAST_SPAN = 0.02
# A good plan leaves more of a map bare than of a line: the bays along its rim.
_WELL_COVERED_MAP = 0.85
# Points trace a line if they spread this little across it, or cover this little of the map.
_LINE_BREADTH, _LINE_COVER = 0.08, 0.12
# So far off a cut, even a pencil beam loses under 1 dB.
_HARMLESS_RESOLUTIONS, _MOST_HARMLESS_DEG = 0.25, 1.0
# A cross within this of the axes was flown as one. Passes that cross slantwise serve a cut.
_SQUARE_DEG = 10.0


def is_stale(orbit: Sgp4Orbit, start_s: float, end_s: float) -> bool:
    old_days = _OLD_DEEP_SPACE_DAYS if orbit.deep_space else _OLD_DAYS
    return orbit.oldest_days(start_s, end_s) > old_days


def _gaps(spans: list[Span], start_s: float, end_s: float) -> str:
    gaps = uncovered(spans, start_s, end_s)
    return listed([f"{format_time(a)} to {format_time(b)}" for a, b in gaps], _MOST_LISTED)


def about_orbits(scenario: Scenario, start_s: float, end_s: float) -> list[str]:
    """Old element sets, decay, and times for which a file has no data."""
    target = scenario.target
    calibrators = map(scenario.trajectory_of, range(len(scenario.names)))
    found = []
    names = [scenario.settings.target.name, *scenario.names]
    for name, orbit in zip(names, [target.trajectory, *calibrators], strict=True):
        gaps = _gaps(orbit.valid_spans(start_s, end_s), start_s, end_s)
        if isinstance(orbit, Sgp4Orbit):
            if gaps:
                found.append(
                    f"{name} has decayed, or SGP4 diverges for it, from {gaps}; those times are "
                    "not used"
                )
            if is_stale(orbit, start_s, end_s):
                found.append(
                    f"the TLE of {name} is old: its epoch lies up to "
                    f"{orbit.oldest_days(start_s, end_s):.1f} days from the times in use, and its "
                    "error grows by kilometres a day. Use a fresh one"
                )
        elif gaps:
            found.append(f"the ephemeris of {name} has no data from {gaps}; it is not extrapolated")
    if gaps := _gaps(target.attitude.valid_spans(start_s, end_s), start_s, end_s):
        found.append(
            f"the attitude file has no data, or too coarse a step, from {gaps}; it is not "
            "extrapolated"
        )
    return found


def uncovered_ranges(axis_deg: Floats, covered: Mask) -> str:
    gaps = [f"{axis_deg[a]:.4g} to {axis_deg[b - 1]:.4g} deg" for a, b in runs(~covered)]
    return listed(gaps, _MOST_LISTED)


def standstill(scenario: Scenario, points: Floats, what: str) -> str | None:
    """Words for samples so close together that they show a level, not a pattern."""
    width_deg = scenario.antenna.domain.width_deg
    if (np.ptp(points, axis=0) >= _LEAST_SPAN * width_deg).any():
        return None
    ranges = " by ".join(f"{x.min():.4g} to {x.max():.4g}" for x in points.T)
    return (
        f"the line of sight hardly moves: all {len(points):,} {what} lie within "
        f"{np.ptp(points, axis=0).max():.2g} deg ({ranges} deg), and the sector is "
        f"{width_deg[0]:g} deg wide. That measures one direction, not a pattern. Slew the "
        "target (`orbeam scan`), find or design a calibrator in another orbit plane (`orbeam "
        "search`, `orbeam design`), or try another cut_axis"
    )


def require_spread(scenario: Scenario, points: Floats, what: str) -> None:
    if words := standstill(scenario, points, what):
        raise NoAnswerError(words)


def flown_cross(angles_deg: Floats) -> Cross | None:
    """A cross along the antenna's axes. Two passes may form any other by chance."""
    cross = find_cross(angles_deg)
    return cross if cross and np.abs(cross.turns_deg).max() <= _SQUARE_DEG else None


def across_a_cut(domain: Domain, angles_deg: Floats) -> Mask:
    """The directions on a cross's second cut, where the first is the one that `domain` asks for."""
    cross = flown_cross(angles_deg) if domain.shape == "cut" else None
    if cross is None:
        return np.zeros(len(angles_deg), dtype=bool)
    return ~cross.members(angles_deg)[0]


def cross_needs_a_map(what: str, consequence: str) -> str:
    return (
        f'the {what} form a cross, and {consequence}. Set antenna.shape = "map" to get both '
        "cuts, with both pointing offsets, both beamwidths and the beam's own peak"
    )


def _about_cross(domain: Domain, cross: Cross, what: str) -> list[str]:
    """A cross is not meant to cover the map, but each of its cuts should have no hole."""
    found = []
    for cut, which in zip(cross.cuts, ("first", "second"), strict=True):
        along_deg = np.linspace(*cut.span_deg, domain.grid_points)
        covered = cut.covered(along_deg)
        if covered.mean() < WELL_COVERED:
            found.append(
                f"the {what} leave {1 - covered.mean():.0%} of the cross's {which} cut uncovered "
                f"({uncovered_ranges(along_deg, covered)}); the pattern there is extrapolated"
            )
    return found


def _meant_to_cover(scenario: Scenario) -> Mask:
    """The grid points that count. A spiral fills the ellipse inside its map, and no corner."""
    domain, scan = scenario.antenna.domain, scenario.settings.scan
    if domain.dims == 1 or scan is None or scan.kind != "spiral":
        return domain.judged
    from_middle = 2 * (domain.grid - domain.low_deg) / domain.width_deg - 1
    return domain.judged & (np.linalg.norm(from_middle, axis=1) <= 1)


def _about_coverage(scenario: Scenario, angles_deg: Floats, what: str) -> list[str]:
    domain = scenario.antenna.domain
    points = domain.points(angles_deg)
    if words := standstill(scenario, points, what):
        return [words]
    if cross := cross_on(domain, points):
        return _about_cross(domain, cross, what)
    covered = domain.covered(points)
    share = covered[_meant_to_cover(scenario)].mean()
    if domain.dims == 1:
        warning = (
            f"the {what} leave {1 - share:.0%} of the sector uncovered "
            f"({uncovered_ranges(domain.grid[:, 0], covered)}); the pattern there is extrapolated"
        )
        return [warning] if share < WELL_COVERED else []
    breadths = np.linalg.svd((points - points.mean(axis=0)) / domain.width_deg, compute_uv=False)
    if breadths[-1] <= _LINE_BREADTH * breadths[0] or share < _LINE_COVER:
        return [
            f"the {what} only trace a line through the beam, and cover {share:.0%} of the map. Use "
            'shape = "cut" with cut_axis along that line, or add calibrators that cross it'
        ]
    warning = (
        f"the {what} leave {1 - share:.0%} of the map uncovered; the pattern there is extrapolated"
    )
    return [warning] if share < _WELL_COVERED_MAP else []


def _off_cut_consequence(scenario: Scenario, angles_deg: Floats) -> str | None:
    """None if they lie on the cut, or can be corrected."""
    antenna, across = scenario.antenna, scenario.antenna.across
    harmless_deg = min(_HARMLESS_RESOLUTIONS * antenna.resolution_deg, _MOST_HARMLESS_DEG)
    if antenna.domain.shape != "cut" or np.abs(angles_deg[:, 1]).max() <= harmless_deg:
        return None
    if across.antenna is None:
        return (
            "That suits a fan beam; a pencil beam would be measured on its flank or in its "
            "sidelobes. Tilt the boresight, set screening.max_off_cut_deg, or describe the "
            "antenna across the cut"
        )
    if across.beyond(angles_deg).all():
        return (
            f"That is outside the main lobe of the {across.antenna.name}, so they can't be "
            "corrected. Tilt the boresight"
        )
    return None


def about_geometry(scenario: Scenario, frame: pd.DataFrame, what: str) -> list[str]:
    """`frame` has angles and ranges, and `what` names its rows."""
    if not len(frame):
        return []
    antenna, settings = scenario.antenna, scenario.settings
    angles_deg, off_deg = frame[ANGLES].to_numpy(), frame["off_cut_deg"].abs()
    found = _about_coverage(scenario, angles_deg, what)
    if across_a_cut(antenna.domain, angles_deg).any():
        found.append(cross_needs_a_map(what, 'shape = "cut" shows only one of its cuts'))
    elif consequence := _off_cut_consequence(scenario, angles_deg):
        found.append(
            f"the {what} lie {off_deg.min():.1f} to {off_deg.max():.1f} deg off the cut. "
            f"{consequence}"
        )
    nearest_km = frame["range_km"].min()
    # An ephemeris is taken to be precise, and a stated "none" to be meant.
    unsure = [
        end
        for end in scenario.orbit_errors
        if end.assumed and isinstance(end.trajectory, KeplerOrbit)
    ]
    matters = np.degrees(1 / nearest_km) > 0.1 * antenna.resolution_deg
    if unsure and matters and settings.noise.position_km is None:
        found.append(
            f"at {nearest_km:.3g} km, 1 km of position error is {np.degrees(1 / nearest_km):.2g} "
            "deg of angle, and Keplerian elements are taken as exact. Use precise orbits, or state "
            "orbit_error"
        )
    return found


def about_breaks(scenario: Scenario, passing: list[Passing]) -> list[str]:
    """Windows that the grid takes for unbroken, because no epoch falls into the break."""
    found = []
    for name, screening, passed in zip(scenario.names, scenario.screenings, passing, strict=True):
        start_s, end_s = screening.hidden_breaks_s(passed.epoch)
        if len(start_s):
            found.append(
                f"step_s = {scenario.grid.step_s:g} steps over {len(start_s):,} break(s) inside "
                f"the windows of {name}, the first at {format_time(start_s[0])} for "
                f"{end_s[0] - start_s[0]:.4g} s. The epochs pass, but not all times between them; "
                "a shorter step would split those windows"
            )
    return found


def about_timing(scenario: Scenario, utc_s: Floats, short_passes: pd.DataFrame) -> list[str]:
    grid, found = scenario.grid, []
    if len(utc_s) > 1 and np.ptp(utc_s) < 0.25 * (grid.end_s - grid.start_s):
        found.append(
            f"all {len(utc_s):,} opportunities fall within {np.ceil(np.ptp(utc_s) / 360) / 10:g} "
            f"h of the {(grid.end_s - grid.start_s) / 3600:g} h campaign, from "
            f"{format_time(utc_s[0])}; there is no second chance outside that"
        )
    if len(short_passes):
        shortest_s = short_passes["duration_s"].min() - scenario.settings.schedule.dwell_s
        step_s = max(
            (s * 10.0**e for e in range(-3, 6) for s in (1, 2, 5) if s * 10.0**e <= shortest_s),
            default=0.001,
        )
        found.append(
            f"step_s = {grid.step_s:g} misses {len(short_passes):,} short pass(es), the shortest "
            f"{short_passes['duration_s'].min():.3g} s long; step_s = {step_s:g} would catch them"
        )
    return found
