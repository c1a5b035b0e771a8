"""Where a calibrator lies as the target sees it, and which mounting of the antenna would see it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbeam.scenario.scenario import Scenario
from orbeam.scenario.toml_text import toml_text
from orbits.arrays import Floats, Indices, angle_between_deg, dot, norm, unit
from orbits.attitude import DIRECTIONS, Direction, antenna_axes
from orbits.census import sampled_epochs
from orbits.geometry import angles_deg
from orbits.screens import AngleScreen, first_failure
from orbits.windows import Screening

# Enough to see a pass of some seconds, in a campaign of some days.
_MOST_EPOCHS = 200_000
_TRIAL_DIRECTIONS = 120
# A mounting is judged by how many cells of the sector it fills: along a line, and a side of a map.
_CELLS = {1: 20, 2: 6}
# A mounting that is simpler to write wins if it fills this share of what the best one does.
_GOOD_ENOUGH = 0.9
# Where no screen limits it, a direction this near a cut counts as on it.
_ON_CUT_DEG = 1.0
# Four decimals hold a direction to 0.005 deg.
_DECIMALS = 4
# A named axis serves as a cut axis if it is at least this far from the boresight.
_MOST_COSINE = 0.9


class Track(NamedTuple):
    """The epochs that pass every screen but those on direction, a row each.

    `toward` is the unit line of sight in the target's body axes, and `turn_rad_s` its rate; (n, 3).
    `share` is their part of all the epochs.
    """

    toward: Floats
    turn_rad_s: Floats
    range_km: Floats
    share: float


class Aim(NamedTuple):
    """`filled` is the share of the sector that it sees, and `rows` are those of the track in it."""

    boresight: Direction
    cut_axis: Direction
    filled: float
    rows: Indices


def track_of(screening: Screening) -> Track:
    grid = screening.grid
    epoch = sampled_epochs(grid.count, _MOST_EPOCHS)
    look = screening.pair.look(grid.times_s(epoch))
    others = [each for each in screening.instant_screens if not isinstance(each, AngleScreen)]
    look = screening.pair.look(look.utc_s[first_failure(others, look) < 0])
    toward = unit(look.sight_body_km)
    turn_rad_s = np.nan_to_num(unit(look.later(1.0).sight_body_km) - toward)
    return Track(toward, turn_rad_s, look.range_km, len(toward) / len(epoch))


def _rounded(vector: Floats) -> Direction:
    x, y, z = (vector.round(_DECIMALS) + 0.0).tolist()
    return x, y, z


def _nearest_name(vector: Floats, apart_from: Floats | None = None) -> str:
    """Of the six named directions, leaving out any that lies along `apart_from`."""
    names = [
        name
        for name, axis in DIRECTIONS.items()
        if apart_from is None or abs(apart_from @ axis) < _MOST_COSINE
    ]
    return max(names, key=lambda name: vector @ DIRECTIONS[name])


def _along_track(scenario: Scenario, track: Track) -> Iterator[tuple[Floats, Floats]]:
    """Boresights and cut axes that put a point of the track mid-sector, moving along the cut.

    Those nearest an axis of the body come first, as most antennas are mounted so.
    """
    domain, own_cut = scenario.antenna.domain, scenario.target.antenna_axes[1]
    low_deg, high_deg = domain.sectors_deg[0]
    about_axis = domain.shape == "radial" and low_deg == 0
    middle_rad = 0.0 if about_axis else np.radians((low_deg + high_deg) / 2)
    rows = np.random.default_rng(0).permutation(len(track.toward))[:_TRIAL_DIRECTIONS]
    rows = np.append(rows, np.abs(track.toward).max(axis=1).argmax())
    for row in sorted(rows, key=lambda row: -np.abs(track.toward[row]).max()):
        toward, heading = track.toward[row], track.turn_rad_s[row]
        if not norm(heading):
            heading = np.array(DIRECTIONS[_nearest_name(own_cut, toward)])
        heading = unit(heading - dot(heading, toward) * toward)
        if heading @ own_cut < 0:
            heading = -heading
        cos, sin = np.cos(middle_rad), np.sin(middle_rad)
        yield cos * toward - sin * heading, sin * toward + cos * heading


def _judged(
    scenario: Scenario, screening: Screening, track: Track, boresight: Direction, cut: Direction
) -> Aim:
    domain, sight = scenario.antenna.domain, track.toward @ antenna_axes(boresight, cut).T
    rows = np.arange(len(sight))
    for screen in screening.screens:
        if isinstance(screen, AngleScreen):
            rows = rows[screen.distance_km(sight[rows]) == 0]
    found_deg = angles_deg(sight[rows])
    if domain.shape == "cut" and not scenario.settings.screening.max_off_cut_deg:
        found_deg = found_deg[np.abs(found_deg[:, 1]) <= _ON_CUT_DEG]
    count = _CELLS[domain.dims]
    filled = len(np.unique(domain.bins(domain.points(found_deg), count)))
    return Aim(boresight, cut, filled / count**domain.dims, rows)


def best_aim(scenario: Scenario, screening: Screening, track: Track) -> Aim:
    """The simplest mounting that sees about as much of the scenario's sector as any does."""
    own_cut = scenario.target.antenna_axes[1]
    trials = list(_along_track(scenario, track))
    by_simplicity: list[list[tuple[Direction, Direction]]] = [
        [(name, _nearest_name(own_cut, np.array(axis))) for name, axis in DIRECTIONS.items()],
        [(_rounded(boresight), _nearest_name(cut, boresight)) for boresight, cut in trials],
        [(_rounded(boresight), _rounded(cut)) for boresight, cut in trials],
    ]
    best = [
        max((_judged(scenario, screening, track, *each) for each in tier), key=lambda a: a.filled)
        for tier in by_simplicity
    ]
    most = max(aim.filled for aim in best)
    return next(aim for aim in best if aim.filled >= _GOOD_ENOUGH * most)


def whereabouts(track: Track) -> str:
    name = _nearest_name(np.median(track.toward, axis=0))
    aside_deg = angle_between_deg(track.toward, np.array(DIRECTIONS[name]))
    return (
        f'{aside_deg.min():.1f} to {aside_deg.max():.1f} deg from "{name}", and '
        f"{track.range_km.min():,.1f} to {track.range_km.max():,.1f} km away"
    )


def aiming_lines(scenario: Scenario, screening: Screening) -> list[str]:
    """For a calibrator that is never in the beam. Empty if other screens leave nothing to see."""
    track = track_of(screening)
    own = tuple(map(_rounded, scenario.target.antenna_axes[:2]))
    if not len(track.toward) or len(_judged(scenario, screening, track, *own).rows):
        return []
    lines = [f"  where it is: {whereabouts(track)}, while the other screens pass"]
    aim = best_aim(scenario, screening, track)
    if aim.filled:
        lines.append(
            f"  to see it: boresight = {toml_text(aim.boresight)} with cut_axis = "
            f"{toml_text(aim.cut_axis)} would reach about {aim.filled:.0%} of the sector. If "
            "the antenna is not mounted so, turn the target's attitude, or use `orbeam scan`"
        )
    return lines
