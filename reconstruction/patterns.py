"""Patterns as functions of direction, and lines and grids of values turned into them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from reconstruction.arrays import Floats
from reconstruction.directions import to_polar_deg
from reconstruction.errors import PatternInputError
from reconstruction.table_axes import aim_notes, coarse_notes, inside, unwound, within_one_turn

# Two rows for one direction agree within these shares of their own power and of the peak.
_REPEAT_SHARE, _REPEAT_PEAK_SHARE = 0.05, 1e-3
# A spline through a grid's ones (filled) and zeros (empty) stays this near 1 away from the gaps.
_FILLED_TOLERANCE = 0.01

#: Power by a grid's two coordinates.
Surface = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Pattern:
    """Linear power by `angles_deg`, NaN outside the data. `shape` is cut, radial or map.

    Tables are interpolated by cubic splines in linear power, which stays smooth through a null.
    `extent` says in words where it has data, and `notes` what was assumed in reading it.
    A `relative` one came from levels with no zero, and so gives a shape but no gain.
    A measured one has a `deviation`, in the units of `function`.
    """

    function: Callable[[Floats], Floats]
    shape: str
    peak: float = 1.0
    extent: str = "all directions"
    notes: tuple[str, ...] = field(default=())
    scale: float = 1.0
    relative: bool = False
    deviation: Callable[[Floats], Floats] | None = None

    def __call__(self, angles_deg: Floats) -> Floats:
        return self.scale * np.maximum(self.function(angles_deg), 0.0)

    @property
    def band(self) -> "Pattern | None":
        """The standard deviation by direction."""
        return replace(self, function=self.deviation, deviation=None) if self.deviation else None

    def scaled(self, factor: float) -> "Pattern":
        return replace(self, scale=self.scale * factor, peak=self.peak * factor)

    def noting(self, *notes: str) -> "Pattern":
        return replace(self, notes=self.notes + notes)

    def steered(self, offset_deg: Floats) -> "Pattern":
        return replace(self, function=lambda angles_deg: self.function(angles_deg - offset_deg))


def distinct(keys: Floats, power: Floats, what: str) -> tuple[Floats, Floats]:
    """Sorted rows, each once. Repeats must agree, as at a pole or at 0 and 360 degrees."""
    if not np.isfinite(keys).all() or not (np.abs(power) < 1e30).all() or not (power > 0).any():
        raise PatternInputError("the gain must stay below 300 dB, and be above zero somewhere")
    keys, first, which = np.unique(keys.round(7), axis=0, return_index=True, return_inverse=True)
    allowed = _REPEAT_SHARE * np.abs(power) + _REPEAT_PEAK_SHARE * power.max()
    clash = np.abs(power - power[first][which.ravel()]) > allowed
    if clash.any():
        row = clash.argmax()
        raise PatternInputError(
            f"{what} {keys[which.ravel()[row]].tolist()} deg appears twice with different gains; "
            "keep one cut, frequency and polarisation, and average repeated readings"
        )
    return keys, power[first]


def _line(angle_deg: Floats, power: Floats) -> tuple[Floats, Floats]:
    axis, power = distinct(angle_deg, power, "the angle")
    if len(axis) < 3:
        raise PatternInputError(f"the pattern has {len(axis)} angles; it needs at least 3")
    return axis, power


def cut_pattern(angle_deg: Floats, power: Floats) -> Pattern:
    """A table by the angle along the cut, which may be signed or run from 0 to 360."""
    axis, power = _line(within_one_turn(angle_deg), power)
    run = unwound(axis)
    axis, power = run.angles_deg, power[run.rows]
    spline = scipy.interpolate.CubicSpline(axis, power)

    def function(angles_deg: Floats) -> Floats:
        at = run.place(angles_deg[:, 0])
        return np.where(inside(at, axis), spline(at), np.nan)

    cone_deg = np.abs((axis + 180) % 360 - 180)
    notes = coarse_notes("the angle", axis, power) + aim_notes(cone_deg, power)
    return Pattern(function, "cut", float(power.max()), f"{run.extent} deg", notes)


def radial_pattern(cone_deg: Floats, power: Floats) -> Pattern:
    """A table by the cone angle, from 0 to 180, that holds for every phi."""
    axis, power = _line(cone_deg, power)
    if axis[0] == 0:
        # The pattern is even about the boresight, so it is flat there.
        spline = scipy.interpolate.CubicSpline(axis, power, bc_type=("clamped", "not-a-knot"))
    else:
        spline = scipy.interpolate.CubicSpline(axis, power)

    def function(angles_deg: Floats) -> Floats:
        at = to_polar_deg(angles_deg)[0]
        return np.where(inside(at, axis), spline(at), np.nan)

    notes = coarse_notes("theta", axis, power) + aim_notes(axis, power)
    return Pattern(
        function, "radial", float(power.max()), f"{axis[0]:g} to {axis[-1]:g} deg", notes
    )


def surface(first: Floats, second: Floats, table: Floats, cubic: bool = True) -> Surface:
    """A spline through a table with increasing axes; NaN outside it, and beside its own NaN."""
    if min(table.shape) < 2:
        raise PatternInputError(f"the grid is {len(first)} by {len(second)}; it needs 2 by 2")
    if np.isnan(table).any():
        power = surface(first, second, np.nan_to_num(table), cubic)
        filled = surface(first, second, np.where(np.isnan(table), 0.0, 1.0), cubic)
        return lambda a, b: np.where(
            np.abs(filled(a, b) - 1) < _FILLED_TOLERANCE, power(a, b), np.nan
        )
    ky = min(3 if cubic else 1, len(second) - 1)
    spline = scipy.interpolate.RectBivariateSpline(
        first, second, table, kx=min(3, len(first) - 1), ky=ky
    )
    return lambda a, b: np.where(inside(a, first) & inside(b, second), spline.ev(a, b), np.nan)


def coarse_grid_notes(
    names: tuple[str, str], first: Floats, second: Floats, table: Floats, unit: str = " deg"
) -> tuple[str, ...]:
    row, column = np.unravel_index(np.nanargmax(table), table.shape)
    return (
        *coarse_notes(names[0], first, table[:, column], unit),
        *coarse_notes(names[1], second, table[row], unit),
    )


def full_grid(angles_deg: Floats, power: Floats) -> tuple[Floats, Floats, Floats]:
    """Rows of two angles, in any order, as increasing axes and a (first, second) table."""
    angles_deg = np.column_stack([within_one_turn(column) for column in angles_deg.T])
    keys, power = distinct(angles_deg, power, "the direction")
    first, second = np.unique(keys[:, 0]), np.unique(keys[:, 1])
    if len(keys) != len(first) * len(second):
        raise PatternInputError(
            f"the {len(keys)} directions with a gain don't fill a grid of {len(first)} by "
            f"{len(second)}; give a gain for every pair of angles"
        )
    return first, second, power.reshape(len(first), -1)


def angle_grid_pattern(
    azimuth_deg: Floats,
    elevation_deg: Floats,
    table: Floats,
    names_of: Callable[[Floats], list[Floats]],
) -> Pattern:
    """An (azimuth, elevation) table with increasing axes, either of which may wrap.

    `names_of` gives each way to name `angles_deg` in the table's own two angles, as (n, 2) arrays.
    The first that the table holds is used.
    """
    across, up = unwound(azimuth_deg), unwound(elevation_deg)
    table = table[np.ix_(across.rows, up.rows)]
    if not (table > 0).any():
        raise PatternInputError("the grid holds no power")
    spline = surface(across.angles_deg, up.angles_deg, table)

    def function(angles_deg: Floats) -> Floats:
        power = np.full(len(angles_deg), np.nan)
        for name in names_of(angles_deg):
            rest = np.isnan(power)
            power[rest] = spline(across.place(name[rest, 0]), up.place(name[rest, 1]))
        return power

    notes = coarse_grid_notes(("azimuth", "elevation"), across.angles_deg, up.angles_deg, table)
    extent = f"{across.extent} by {up.extent} deg"
    return Pattern(function, "map", float(np.nanmax(table)), extent, notes)


def both_names(angles_deg: Floats) -> list[Floats]:
    """A longitude and latitude, and the pair that reaches the same direction over the pole."""
    return [angles_deg, 180 + angles_deg * [1, -1]]


def grid_pattern(angles_deg: Floats, power: Floats) -> Pattern:
    """A full table by `angle_deg` and `off_cut_deg`, in any order."""
    first, second, table = full_grid(angles_deg, power)
    if len(second) == 1 and second[0] == 0:
        return cut_pattern(first, table[:, 0])
    pattern = angle_grid_pattern(first, second, table, both_names)
    return pattern.noting(*aim_notes(to_polar_deg(angles_deg)[0], power))
