"""The highest sidelobe of each drawn pattern, wherever it lies."""

import numpy as np
import scipy

from reconstruction.arrays import Floats, Mask, to_db
from reconstruction.directions import to_polar_deg
from reconstruction.domain import Domain, lattice
from reconstruction.metrics.beams import Draws, is_sidelobe, summit


def without_narrow_holes(domain: Domain, found: Draws) -> tuple[Mask, bool]:
    """The points at which to look for sidelobes, and whether they make up the whole sector.

    They are the covered ones, and also the others if no hole could hold a whole lobe.
    """
    sides, points = [len(axis) for axis in found.axes], lattice(found.axes)
    wanted = to_polar_deg(domain.angles_deg(points))[0] <= domain.max_cone_deg
    wanted |= found.judged | (domain.dims == 1)
    centre = np.median(found.patterns, axis=0).reshape(sides)
    lobe_deg = domain.detail_deg(scipy.interpolate.RegularGridInterpolator(found.axes, centre))
    # Beyond the sector counts as covered, so that a strip along its edge is as wide as it is.
    holes = np.pad((wanted & ~found.judged).reshape(sides), 1)
    depth_deg = scipy.ndimage.distance_transform_edt(holes, [a[1] - a[0] for a in found.axes])
    whole = bool(2 * np.max(depth_deg) < lobe_deg)
    return wanted if whole else found.judged, whole


def _height(table: Floats, index: tuple[int, ...]) -> float:
    """Of a top, with what the parabola along each axis adds to its grid point."""
    height = table[index]
    for axis, at in enumerate(index):
        line = np.moveaxis(table, axis, -1)[index[:axis] + index[axis + 1 :]]
        height += summit(line[None], np.array([at])).height[0] - table[index]
    return float(height)


def _highest(table: Floats, where: Mask) -> tuple[int, ...]:
    flat = np.where(where, table, -np.inf).argmax()
    return tuple(map(int, np.unravel_index(flat, table.shape)))


def highest_sidelobes_db(found: Draws, judged: Mask) -> tuple[Floats, Floats]:
    """From each draw's own peak: its highest sidelobe, and its highest top of any kind outside the
    half-power beam, be that ripple. NaN where there is none among the `judged` points.

    A rise to the edge of the judged points counts as a top.
    """
    sides = [len(axis) for axis in found.axes]
    judged, covered = judged.reshape(sides), found.judged.reshape(sides)
    lobes, ripple = np.full((2, len(found.patterns)), np.nan)
    for number, table in enumerate(found.patterns.reshape(-1, *sides)):
        peak = _highest(table, covered)
        regions = scipy.ndimage.label(table > table[peak] / 2)[0]
        around = scipy.ndimage.maximum_filter(np.where(judged, table, -np.inf), 3, mode="nearest")
        tops = judged & (table == around) & (regions != regions[peak])
        while tops.any() and np.isnan(lobes[number]):
            top = _highest(table, tops)
            share = _height(table, top) / _height(table, peak)
            ripple[number], tops[top] = np.fmax(ripple[number], share), False
            if is_sidelobe(table, top, peak):
                lobes[number] = share
    return to_db(lobes), to_db(ripple)
