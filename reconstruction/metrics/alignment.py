"""The level and the shift that lay one pattern over another."""

from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import Floats, Mask

# A spline of this degree holds a lobe of five points to a thousandth.
_DEGREE = 5
# Gauss-Newton stops once it moves by less than this share of a step, or of the level.
_SETTLED, _MOST_ROUNDS = 1e-4, 12
# A shift that changes a pattern by less than this share acts through its slope alone.
_LINEAR_SHARE = 0.03
# Below this, a level is not told from none.
_LEAST_SCALE = 1e-12


class Surface:
    """A spline through values on the lattice of `axes`: (p,), or (n, p) for several at once.

    Beyond the lattice it keeps the value at its edge.
    """

    def __init__(self, axes: list[Floats], values: Floats, degree: int = _DEGREE) -> None:
        self.axes, self.values, self._splines = axes, values, []
        table = values.reshape(*values.shape[:-1], *map(len, axes))
        for index, axis in enumerate(axes, -len(axes)):
            spline = scipy.interpolate.make_interp_spline(
                axis, np.moveaxis(table, index, 0), min(degree, len(axis) - 1)
            )
            table = np.moveaxis(spline.c, 0, index)
            self._splines.append(spline)
        self._coefficients = table

    def on(self, axes: list[Floats], slope_along: int | None = None) -> Floats:
        """Its values on another lattice, or its slope along one of the axes."""
        table = self._coefficients
        for number, (axis, own) in enumerate(zip(axes, self.axes, strict=True)):
            index, spline = number - len(axes), self._splines[number]
            line = scipy.interpolate.BSpline.construct_fast(
                spline.t, np.ascontiguousarray(np.moveaxis(table, index, 0), float), spline.k
            )
            found = line(axis.clip(own[0], own[-1]), int(number == slope_along))
            table = np.moveaxis(found, 0, index)
        return table.reshape(*self.values.shape[:-1], -1)

    def _moved(self, shift_deg: Floats) -> list[Floats]:
        return [axis - shift for axis, shift in zip(self.axes, shift_deg, strict=True)]

    def shifted(self, shift_deg: Floats, slope_along: int | None = None) -> Floats:
        """f(x - s) on its own lattice."""
        return self.on(self._moved(shift_deg), slope_along)

    def modes(self, shift_deg: Floats, shifts: bool) -> Floats:
        """f(x - s), and if it `shifts` its derivative by each part of s, as columns."""
        slopes = [-self.shifted(shift_deg, axis) for axis in range(len(self.axes)) if shifts]
        return np.column_stack([self.shifted(shift_deg), *slopes])

    def interpolation_error(self, shift_deg: Floats) -> Floats:
        """About what interpolation adds to `shifted`: how a rougher spline differs."""
        rougher = Surface(self.axes, self.values, _DEGREE - 2)
        return self.shifted(shift_deg) - rougher.shifted(shift_deg)

    def holds(self, shift_deg: Floats, known: Mask | None = None) -> Mask:
        """Where x - s lies on the lattice, and there among the points that are `known`."""
        inside = [
            (own[0] <= axis) & (axis <= own[-1])
            for axis, own in zip(self._moved(shift_deg), self.axes, strict=True)
        ]
        found = inside[0] if len(inside) == 1 else np.outer(*inside).ravel()
        if known is None or known.all():
            return found
        return found & (Surface(self.axes, 1.0 * known, 1).shifted(shift_deg) > 1 - 1e-9)


class Overlay(NamedTuple):
    """`motion` is the log level l and then the shift s. `pattern` is exp(l) f(x - s)."""

    motion: Floats
    pattern: Floats


def _coarse_shift_deg(surface: Surface, target: Floats, where: Mask) -> Floats:
    """In whole steps, by the highest correlation."""
    sides = np.array([len(axis) for axis in surface.axes])
    moved, fixed = ((where * each).astype(float) for each in (target, surface.values))
    overlap = scipy.signal.correlate(moved.reshape(sides), fixed.reshape(sides), method="fft")
    steps = np.array(np.unravel_index(overlap.argmax(), overlap.shape)) - (sides - 1)
    return steps * np.array([axis[1] - axis[0] for axis in surface.axes])


def aligned(surface: Surface, target: Floats, where: Mask, shifts: bool) -> Overlay:
    """Least squares of target - g f(x - s) in linear power, so the main lobe decides.

    Each round is linear in g and in g times the step of s, since f(x - s - e) = f - e . grad f.
    """
    dims = len(surface.axes)
    step_deg = np.array([axis[1] - axis[0] for axis in surface.axes])
    shift_deg = _coarse_shift_deg(surface, target, where) if shifts else np.zeros(dims)
    for _ in range(_MOST_ROUNDS):
        columns = surface.modes(shift_deg, shifts)
        rows = where & surface.holds(shift_deg)
        solution = np.linalg.lstsq(columns[rows], target[rows], rcond=None)[0]
        scale = max(solution[0], _LEAST_SCALE)
        if not shifts:
            break
        # A flat pattern hardly fixes a shift, which must not run off the lattice.
        move_deg = np.clip(solution[1:] / scale, -10 * step_deg, 10 * step_deg)
        shift_deg = shift_deg + move_deg
        if (np.abs(move_deg) < _SETTLED * step_deg).all():
            break
    return Overlay(np.append(np.log(scale), shift_deg), scale * surface.shifted(shift_deg))


def each_aligned(surface: Surface, targets: Floats, where: Mask, shifts: bool) -> Overlay:
    """As `aligned`, with a row for each target. Small shifts take one round, for all at once."""
    modes = surface.modes(np.zeros(len(surface.axes)), shifts)
    solution = np.linalg.lstsq(modes[where], targets[:, where].T, rcond=None)[0].T
    scale = np.maximum(solution[:, :1], _LEAST_SCALE)
    shift_deg = solution[:, 1:] / scale
    sizes = np.linalg.norm(modes[where], axis=0)
    if (np.abs(shift_deg) * sizes[1:] < _LINEAR_SHARE * sizes[0]).all():
        motion = np.zeros((len(targets), 1 + len(surface.axes)))
        motion[:, : solution.shape[1]] = np.hstack([np.log(scale), shift_deg])
        return Overlay(motion, solution @ modes.T)
    fits = [aligned(surface, target, where, shifts) for target in targets]
    return Overlay(*map(np.array, zip(*fits, strict=True)))
