"""Beam metrics from two crossing cuts, neither of which need pass through the peak."""

from typing import NamedTuple

import numpy as np

from reconstruction.arrays import Z_95, Floats, Mask, latin_normal, to_db
from reconstruction.estimate import DRAWS, Estimate
from reconstruction.metrics.beams import (
    AXES,
    MOST_MISSING,
    Metrics,
    crossings,
    interval_of,
    lobes_and_nulls,
    summit,
)
from reconstruction.metrics.crosses import Cross, Cut

# Enough for ten points to a lobe, on a cut that holds eighty.
_CUT_POINTS = 801
# Deviations of the log of the beam's axial ratio along the cuts' diagonals, which no cross can see.
# Any beam may be 1.2 to 1 there, at 95 %. One that is oval along the cuts may be as oval along the
# diagonals, and where the cuts are turned from the antenna's axes, the usual ovals are hidden too.
_OVAL_SIGMA, _SEEN_OVAL_SHARE, _TURNED_OVAL_SIGMA, _MOST_OVAL_SIGMA = 0.1, 0.5, 0.5, 0.6
# An axial ratio of 4.4 to 1 along the diagonals; a fan beam needs cuts along its own axes.
_MOST_OBLIQUITY = 0.9
# Roundness is 1 for a dish and 0 for a rectangular array. Each one's interval holds the other.
_ROUNDNESS_SIGMA = 0.6
# A lopsided beam's width and level change in proportion to a cut's miss. These are deviations for
# a miss of half a beamwidth: a share of the width, and of the power.
_WIDTH_SIGMA, _LEVEL_SIGMA = 0.02, 0.02
# Where a cut is seen to be lopsided, beams with coma, with a dent or from several feeds were off by
# about these multiples of its skew: in half-widths, as a share of the width, and of the power.
_PLACE_SIGMA_PER_SKEW, _WIDTH_SIGMA_PER_SKEW, _LEVEL_SIGMA_PER_SKEW = 1.5, 1.5, 0.4
# With a cut turned further, the widths along the axes would be little more than the assumption.
_MOST_TURN_DEG = 20.0
# A pencil beam's flatness is 0 if Gaussian, 0.07 for a uniform aperture, and 0.8 for a flat top.
_MOST_FLATNESS = 0.35
# Its middles at 1.5 and 3 dB down agree to within this share of its half-width.
_MOST_SKEW = 0.05
# Each step of carrying the widths to the peak gains a digit.
_STEPS = 4

_OFFSETS = [f"pointing_offset{axis}_deg" for axis in AXES]
_WIDTHS = [f"beamwidth{axis}_deg" for axis in AXES]
_LOBES = [f"{name}{axis}" for axis in AXES for name in ("sidelobes", "nulls")]
_ALL = ["peak_gain_dbi", *_OFFSETS, *_WIDTHS, "peak_sidelobe_db", *_LOBES]


class CutDraws(NamedTuple):
    """Patterns (draws, points) at `along_deg` on one cut, and which of those points are covered."""

    along_deg: Floats
    patterns: Floats
    covered: Mask


class MainLobe(NamedTuple):
    """The highest lobe on one cut, for each draw; NaN where it is not seen to fall by 3 dB.

    At u half-widths from its middle it is `height` 2^-((1 - b) u^2 + b u^4), with the `flatness` b.
    `skew` is how far its middle at 1.5 dB down lies from that at 3 dB, in half-widths.
    """

    height: Floats
    middle_deg: Floats
    half_width_deg: Floats
    flatness: Floats
    skew: Floats


class _Beam(NamedTuple):
    """For each draw: the peak's power, its place (draws, 2), and the widths along both axes.

    `losses` (2, draws) are the logs of the peak over each cut's own highest power.
    """

    peak: Floats
    centre_deg: Floats
    widths_deg: Floats
    losses: Floats


def drawn_along(cross: Cross, estimate: Estimate) -> list[CutDraws]:
    """Each draw is one pattern on both cuts, so what they share stays shared."""
    axes = [np.linspace(*cut.span_deg, _CUT_POINTS) for cut in cross.cuts]
    points = np.vstack([cut.points(axis) for cut, axis in zip(cross.cuts, axes, strict=True)])
    patterns = np.hsplit(estimate.draws(points), 2)
    return [
        CutDraws(axis, own, cut.covered(axis))
        for cut, axis, own in zip(cross.cuts, axes, patterns, strict=True)
    ]


def main_lobe(found: CutDraws) -> MainLobe:
    """If the width at 1.5 dB is sqrt(r) times that at 3 dB, b = (r - 1/2) / (r - r^2)."""
    along_deg, patterns, covered = found
    top = np.where(covered, patterns, -np.inf).argmax(axis=1)
    height = summit(patterns, top).height
    (left, right), (upper_left, upper_right) = (
        along_deg[0]
        + (along_deg[1] - along_deg[0]) * np.array(crossings(patterns, top, at, covered))
        for at in (height / 2, height / 2**0.5)
    )
    width_deg = np.where(right > left, right - left, np.nan)
    ratio = np.clip(((upper_right - upper_left) / width_deg) ** 2, 0.01, 0.99)
    skew = (upper_left + upper_right - left - right) / width_deg
    return MainLobe(
        height, (left + right) / 2, width_deg / 2, (ratio - 0.5) / (ratio - ratio**2), skew
    )


def _obstacle(cut: Cut, lobe: MainLobe, crossing_deg: Floats, which: str) -> str | None:
    """Why this cut's highest lobe can't be carried to the beam's peak, if so."""
    if np.mean(np.isnan(lobe.half_width_deg)) > MOST_MISSING:
        return f"the {which} cut does not show the pattern falling 3 dB on both sides of its top"
    middle_deg, half_width_deg = np.nanmedian(lobe.middle_deg), np.nanmedian(lobe.half_width_deg)
    flatness, skew = np.nanmedian(lobe.flatness), np.nanmedian(lobe.skew)
    miss_deg = abs(middle_deg - cut.along_deg(crossing_deg))
    if miss_deg > half_width_deg:
        return (
            f"the cuts cross outside the half-power beam: the {which} is highest at "
            f"{middle_deg:.3g} deg, {miss_deg:.2g} deg from the crossing. Scan again through the "
            "highest point"
        )
    if abs(flatness) > _MOST_FLATNESS or abs(skew) > _MOST_SKEW:
        return (
            f"the main lobe on the {which} cut is too flat, pointed or lopsided for two cuts to "
            "tell what lies between them. Use a raster or a spiral"
        )
    return None


def _obliquity(cross: Cross, half_widths_deg: Floats, rng: np.random.Generator) -> Floats:
    """Draws of rho in `_beam`, which between square cuts is tanh of the log of the beam's axial
    ratio along their diagonals.

    They centre on the beam q = x' diag(c) x, whose axes are the antenna's. Along directions d it
    has d' diag(c) d = 1 / H^2, and rho = d1' diag(c) d2 H1 H2. Cuts that are turned far don't fix
    c, so there they centre on a round beam, for which rho = d1 . d2.
    """
    directions = np.array([cut.direction for cut in cross.cuts])
    half_deg = np.nanmedian(half_widths_deg, axis=1)
    centre = if_round = np.arctanh(directions[0] @ directions[1])
    sigma = np.hypot(_OVAL_SIGMA, _SEEN_OVAL_SHARE * np.log(half_deg[0] / half_deg[1]))
    if np.abs(cross.turns_deg).max() > _MOST_TURN_DEG:
        sigma = np.hypot(sigma, _TURNED_OVAL_SIGMA)
    else:
        curvatures = np.linalg.solve(directions**2, half_deg**-2.0)
        rho = directions.prod(axis=0) @ curvatures * half_deg.prod()
        centre = np.arctanh(np.clip(rho, -_MOST_OBLIQUITY, _MOST_OBLIQUITY))
        # The cuts may have been turned to follow the beam's own axes.
        sigma = np.hypot(sigma, (centre - if_round) / Z_95)
    return np.tanh(centre + min(sigma, _MOST_OVAL_SIGMA) * latin_normal(rng, DRAWS, 1)[:, 0])


def _beam(
    cross: Cross, lobes: list[MainLobe], roundness: Floats, rng: np.random.Generator
) -> _Beam:
    """Carry what the cuts show to the peak, for a beam with elliptical contours.

    Let z be the distance from the peak along both cuts' directions, in the half-widths H that cuts
    through the peak would have. Power is a function of q = z1^2 + 2 rho z1 z2 + z2^2. With the
    peak at p from the crossing, in the same units, cut 1 is highest at p1 + rho p2, where

        q = (1 - rho^2) p2^2.

    Its lobe, (1 - b) w + b w^2 in w = u^2, is continued back to the peak at w = -q v, where
    v = (H / its own half-width)^2. Through the peak it then has the slope a = 1 - b - 2 b q v, and

        a v + b v^2 = 1.

    That term in q is times `roundness`, since parallel cuts of a separable beam are all alike. Cut
    1 lies below the peak by what the lobe along cut 2 loses at q. Arrays are (2 cuts, draws).
    """
    height, middle_deg, own_half_deg, flatness, skew = np.stack(lobes, axis=1)
    crossing_deg = cross.crossing_deg
    from_crossing_deg = middle_deg - [[cut.along_deg(crossing_deg)] for cut in cross.cuts]
    rho, stretch = _obliquity(cross, own_half_deg, rng), np.ones_like(height)
    for _ in range(_STEPS):
        highest = from_crossing_deg / (own_half_deg * np.sqrt(stretch))
        place = (highest - rho * highest[::-1]) / (1 - rho**2)
        miss = (1 - rho**2) * place[::-1] ** 2
        slope = 1 - flatness - 2 * roundness * flatness * miss * stretch
        with np.errstate(invalid="ignore", divide="ignore"):
            stretch = 2 / (slope + np.sqrt(slope**2 + 4 * flatness))
            stretch[stretch <= 0] = np.nan
    half_deg = own_half_deg * np.sqrt(stretch)
    directions = np.array([cut.direction for cut in cross.cuts])
    square = miss * stretch[::-1]
    losses = np.log(2) * (slope[::-1] * square + flatness[::-1] * square**2)

    # A real beam's contours are not quite ellipses, the less so the more lopsided its cuts are.
    lopsided = np.linalg.norm(np.nanmedian(skew, axis=1))
    place = place + rng.normal(0, _PLACE_SIGMA_PER_SKEW * lopsided, place.shape)
    centre_deg = crossing_deg + (place * half_deg).T @ directions
    level_sigma = np.hypot(
        _LEVEL_SIGMA * np.sqrt(miss.prod(axis=0)), _LEVEL_SIGMA_PER_SKEW * lopsided
    )
    log_rise = losses.mean(axis=0) + level_sigma * rng.standard_normal(len(rho))
    peak = np.sqrt(height.prod(axis=0).clip(0)) * np.exp(log_rise)
    width_sigma = np.hypot(_WIDTH_SIGMA * np.sqrt(miss), _WIDTH_SIGMA_PER_SKEW * lopsided)
    half_deg = half_deg * np.exp(width_sigma * rng.standard_normal(miss.shape))

    # One degree along each axis, as z: (2 axes, 2 cuts, draws).
    z = np.linalg.inv(directions)[:, :, None] / half_deg
    widths_deg = 2 / np.sqrt(np.sum(z**2, axis=1) + 2 * rho * z.prod(axis=1))
    return _Beam(peak, centre_deg, widths_deg.T, losses)


def _sidelobes(metrics: Metrics, found: list[CutDraws], beam: _Beam, roundness: Floats) -> None:
    """Those on each cut, from the beam's peak.

    A cut that misses the peak still crosses a round beam's rings at their full height. It shows a
    separable beam's lobes lower by its own loss, which the highest sidelobe gets back.
    """
    highest_db: list[Floats] = []
    for axis, (along_deg, patterns, covered), loss in zip(AXES, found, beam.losses, strict=True):
        on_cut, through_peak = Metrics(), Metrics()
        lobes_and_nulls(on_cut, along_deg, patterns, covered, beam.peak)
        for name in ("sidelobes", "nulls"):
            if name in on_cut.values:
                metrics.values[name + axis] = on_cut.values[name]
            else:
                metrics.omit([name + axis], on_cut.omitted[name])
        peak = beam.peak * np.exp((roundness - 1) * loss)
        lobes_and_nulls(through_peak, along_deg, patterns, covered, peak)
        if "peak_sidelobe_db" in through_peak.draws:
            highest_db.append(through_peak.draws["peak_sidelobe_db"])
    if highest_db:
        # The cut with the lower sidelobe may be the less sure of it.
        value, low, high = (
            np.nanpercentile(highest_db, [50, 2.5, 97.5], axis=1).max(axis=1).tolist()
        )
        metrics.values["peak_sidelobe_db"] = {"value": value, "low": low, "high": high}
        metrics.draws["peak_sidelobe_db"] = np.fmax.reduce(highest_db)
    else:
        metrics.omit(["peak_sidelobe_db"], "no sidelobe stands clear on either cut")


def cross_metrics(
    cross: Cross, found: list[CutDraws], gain_dbi: float, separable: bool = False
) -> Metrics:
    """`separable` says that the antenna is a rectangle, whose pattern is a product of two cuts."""
    metrics, lobes = Metrics(), [main_lobe(each) for each in found]
    for cut, lobe, which in zip(cross.cuts, lobes, ("first", "second"), strict=True):
        if reason := _obstacle(cut, lobe, cross.crossing_deg, which):
            return metrics.omit(_ALL, reason)
    rng = np.random.default_rng(1)
    roundness = (0.0 if separable else 1.0) + _ROUNDNESS_SIGMA * latin_normal(rng, DRAWS, 1)[:, 0]
    beam = _beam(cross, lobes, roundness, rng)
    if interval_of(beam.peak) is None:
        return metrics.omit(
            _ALL, "the main lobe is too noisy to be carried from the cuts to a peak"
        )
    lost = "the main lobe is lost in the noise"
    metrics.add("peak_gain_dbi", gain_dbi + to_db(beam.peak), lost)
    for name, draws in zip(_OFFSETS, beam.centre_deg.T, strict=True):
        metrics.add(name, draws, lost)
    if (turn_deg := np.abs(cross.turns_deg).max()) > _MOST_TURN_DEG:
        metrics.omit(
            _WIDTHS,
            f"the cuts are turned {turn_deg:.0f} deg from the antenna's axes, so they give only "
            "their own widths",
        )
    else:
        for name, draws in zip(_WIDTHS, beam.widths_deg.T, strict=True):
            metrics.add(name, draws, lost)
    _sidelobes(metrics, found, beam, roundness)
    return metrics
