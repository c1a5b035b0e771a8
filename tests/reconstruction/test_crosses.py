"""Finding a cross, and carrying its cuts to the peak, on patterns known in closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy

from reconstruction.domain import Domain, lattice
from reconstruction.estimate import DRAWS
from reconstruction.metrics.cross_metrics import cross_metrics, drawn_along
from reconstruction.metrics.crosses import covered_by, find_cross

BEAM = (
    "pointing_offset_deg",
    "pointing_offset_off_cut_deg",
    "beamwidth_deg",
    "beamwidth_off_cut_deg",
)


def line(turn_deg, through=(0, 0), count=150, span=(-1.5, 1.5)):
    turn = np.radians(turn_deg)
    return through + np.linspace(*span, count)[:, None] * [np.cos(turn), np.sin(turn)]


def cross(turns_deg=(0, 90), through=(0, 0), count=150):
    return np.vstack([line(turn_deg, through, count) for turn_deg in turns_deg])


def airy(centre, widths, slant=0.0):
    """`widths` are at half power, through the peak and along the axes."""

    def power(points):
        x, y = ((points - centre) / widths).T
        r = 3.23268 * np.sqrt(x**2 + 2 * slant * x * y + y**2) + 1e-9
        return (2 * scipy.special.j1(r) / r) ** 2

    return power


def measured(power, points=None, separable=False):
    found = find_cross(cross() if points is None else points)
    exact = SimpleNamespace(draws=lambda at: np.tile(power(at), (DRAWS, 1)))
    return cross_metrics(found, drawn_along(found, exact), 30.0, separable)


def values(metrics, names=BEAM):
    return [metrics.values[name]["value"] for name in names]


def holds(metrics, names, truths):
    found = [metrics.values[name] for name in names]
    return all(
        each["low"] <= true <= each["high"] for each, true in zip(found, truths, strict=True)
    )


@pytest.mark.parametrize("count", [30, 5000])
def test_a_cross_is_found_with_its_crossing_and_turns(count):
    rng = np.random.default_rng(0)
    points = cross((-172, 85), (0.2, -0.1), count) + rng.normal(0, 0.003, (2 * count, 2))
    found = find_cross(rng.permutation(points))
    assert found.crossing_deg == pytest.approx([0.2, -0.1], abs=0.005)
    assert found.turns_deg == pytest.approx([8, -5], abs=0.2)


def test_rests_slews_and_a_repeat_do_not_hide_a_cross():
    corners = [(0.3, 0.35), (-1.5, 0), (1.5, 0), (0, -1.5), (0, 1.5), (0.3, 0.35)]
    slews = [np.linspace(a, b, 200) for a, b in zip(corners[::2], corners[1::2], strict=True)]
    rest = np.tile(corners[0], (9000, 1))
    found = find_cross(np.vstack([cross(), cross(through=(0.02, 0.02)), *slews, rest]))
    assert found.crossing_deg == pytest.approx([0.01, 0.01], abs=0.012)


NO_CROSSES = {
    "line": line(20) + np.random.default_rng(0).normal(0, 0.01, (150, 2)),
    "corner": np.vstack([line(0, span=(0, 3)), line(90, span=(0, 3))]),
    "narrow": cross((0, 20)),
    "star": cross((0, 45, 90, 135)),
    "raster": np.vstack(
        [line(0, (0, y)) for y in np.linspace(-1.5, 1.5, 5)] + [line(90, (1.5, 0))]
    ),
    "grid": lattice([np.linspace(-1, 1, 9)] * 2),
    "scattered": np.random.default_rng(0).uniform(-1, 1, (24, 2)),
    "with a map": np.vstack([cross(), np.random.default_rng(0).uniform(-1.5, 1.5, (150, 2))]),
}


@pytest.mark.parametrize("name", NO_CROSSES)
def test_what_is_no_cross(name):
    assert find_cross(NO_CROSSES[name]) is None


def test_a_cross_covers_its_cuts_but_not_their_holes_nor_what_lies_between():
    domain, points = Domain("map", [(-1.5, 1.5)] * 2, 61), cross()
    points = points[(points[:, 0] < 0.6) | (points[:, 0] > 1.2)]
    at = np.array([(-0.9, 0), (0, 0.9), (0.9, 0), (0.1, 0.1)])
    assert covered_by(domain, points, at).tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    "points", [cross(), cross(through=(0.3, -0.2)), cross((8, 98)), cross((-6, 94))]
)
def test_cuts_that_miss_the_peak_give_the_beam_through_it(points):
    """The first cross's own widths are 2 % short, and its tops 0.6 and 1 dB low."""
    metrics = measured(airy((0.16, -0.17), (0.75, 0.58)), points)
    assert values(metrics) == pytest.approx([0.16, -0.17, 0.75, 0.58], abs=0.004)
    levels = values(metrics, ["peak_gain_dbi", "peak_sidelobe_db"])
    assert levels[0] == pytest.approx(30, abs=0.04)
    assert levels[1] == pytest.approx(-17.57, abs=0.1)


def test_each_cut_has_its_own_sidelobes():
    found = measured(airy((0.1, -0.05), (0.75, 0.58))).values
    ring = 5.13562 / 3.23268
    along = 0.1 + np.array([-1, 1]) * 0.75 * np.sqrt(ring**2 - (0.05 / 0.58) ** 2)
    across = -0.05 + np.array([-1, 1]) * 0.58 * np.sqrt(ring**2 - (0.1 / 0.75) ** 2)
    for name, true in (("sidelobes", along), ("sidelobes_off_cut", across)):
        places = [lobe["angle_deg"]["value"] for lobe in found[name]]
        assert places == pytest.approx(true, abs=0.002)


def test_a_rectangle_is_exact_if_described_and_held_if_not():
    def power(points):
        return np.sinc(0.88589 * (points - [0.17, 0.18]) / [0.6, 0.7]).prod(axis=1) ** 2

    names, true = [*BEAM, "peak_sidelobe_db"], [0.17, 0.18, 0.6, 0.7, -13.26]
    described = values(measured(power, separable=True), names)
    assert described[:4] == pytest.approx(true[:4], abs=0.003)
    assert described[4] == pytest.approx(true[4], abs=0.1)
    assert holds(measured(power), names, true)


@pytest.mark.parametrize("slant", [-0.16, 0.16])
def test_the_intervals_hold_a_slant_that_a_cross_cannot_see(slant):
    metrics = measured(airy((0.1, 0.15), (0.6, 0.6), slant))
    assert abs(metrics.values["pointing_offset_deg"]["value"] - 0.1) > 0.02
    assert holds(metrics, [*BEAM, "peak_gain_dbi"], [0.1, 0.15, 0.6, 0.6, 30])
    centred = measured(airy((0, 0), (0.6, 0.6), slant)).values["pointing_offset_deg"]
    assert centred["high"] - centred["low"] < 0.001


def test_diagonal_cuts_give_offsets_but_no_widths():
    metrics = measured(airy((0.1, -0.05), (0.9, 0.5)), cross((40, 130)))
    assert holds(metrics, BEAM[:2], [0.1, -0.05])
    assert "turned 40 deg" in metrics.omitted["beamwidth_off_cut_deg"]
    assert "beamwidth_deg" not in metrics.values


@pytest.mark.parametrize(
    ("power", "reason"),
    [
        (airy((0.4, 0.1), (0.6, 0.6)), "the first is highest at 0.4 deg"),
        (airy((0.1, -0.4), (0.6, 0.6)), "the second is highest at -0.4 deg"),
        (airy((0, 0), (0.6, 4)), "the second cut does not show the pattern falling"),
        (lambda at: np.exp(-(np.sum(at**2, axis=1) ** 2)), "too flat"),
    ],
)
def test_what_two_cuts_cannot_tell_is_omitted(power, reason):
    metrics = measured(power)
    assert not metrics.values
    assert all(reason in metrics.omitted[name] for name in (*BEAM, "peak_gain_dbi"))
