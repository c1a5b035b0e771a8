"""Antennas against their textbook patterns, and directions against plain trigonometry."""

import numpy as np
import pytest
from scipy.signal import find_peaks, windows
from scipy.special import jn_zeros, jv

from reconstruction import Aperture, Domain, PhasedArray
from reconstruction.antennas import Beam, Taper
from reconstruction.directions import from_polar_deg, sines, to_polar_deg

MAP = Domain("map", [(-20, 20), (-20, 20)], 21)
CUT = Domain("cut", (-90, 90), 3601)


def test_a_disc_has_airys_first_null():
    null_deg = np.degrees(np.arcsin(1.21967 / 10))
    assert Aperture(MAP, 10).amplitude(np.array([[null_deg, 0]])) == pytest.approx([0], abs=1e-5)


def test_a_rectangles_sides_run_along_the_cut_and_then_across():
    nulls_deg = np.diag(np.degrees(np.arcsin([1 / 20, 1 / 7])))
    assert Aperture(MAP, (20, 7)).amplitude(nulls_deg) == pytest.approx([0, 0], abs=1e-12)


def test_phi_runs_from_the_cut_toward_positive_off_cut_angles():
    angles_deg = np.array([[40.0, 0], [0, 40], [45, np.degrees(np.arcsin(3**-0.5))]])
    theta_deg, phi_deg = to_polar_deg(angles_deg)
    assert phi_deg == pytest.approx([0, 90, 45])
    assert theta_deg == pytest.approx([40, 40, np.degrees(np.arccos(3**-0.5))])
    assert sines(angles_deg)[2] == pytest.approx([3**-0.5, 3**-0.5])
    assert from_polar_deg(theta_deg, phi_deg) == pytest.approx(angles_deg)


def summed(weights, angle_deg):
    """The power of a half-wave row, element by element."""
    phase = np.pi * np.sin(np.radians(angle_deg))[:, None] * np.arange(len(weights))
    return np.abs(np.exp(1j * phase) @ weights) ** 2 / weights.sum() ** 2


@pytest.mark.parametrize("count", [15, 64])
@pytest.mark.parametrize(
    ("taper", "weights"),
    [
        (Taper("taylor", 30), lambda count: windows.taylor(count, 4, 30)),
        (Taper("chebyshev", 50), lambda count: windows.chebwin(count, 50)),
        (Taper("hamming"), np.hamming),
        (Taper("hann"), np.hanning),
        (Taper("cosine"), windows.cosine),
    ],
)
def test_a_tapered_array_is_the_sum_of_its_elements(taper, weights, count):
    array, true = PhasedArray(CUT, count, taper=taper), summed(weights(count), CUT.grid[:, 0])
    assert array.amplitude(CUT.grid) ** 2 == pytest.approx(true, abs=1e-6)
    # With no errors stated, none are drawn.
    assert CUT.profile(array.draw(np.random.default_rng(0)), CUT.grid) == pytest.approx(true)


@pytest.mark.parametrize("kind", ["taylor", "chebyshev"])
@pytest.mark.parametrize("level_db", [20, 45])
def test_sidelobes_are_as_low_as_asked(kind, level_db):
    power = PhasedArray(CUT, 64, taper=Taper(kind, level_db)).amplitude(CUT.grid) ** 2
    sidelobe = np.sort(power[find_peaks(power)[0]])[-2]
    assert -10 * np.log10(sidelobe) == pytest.approx(level_db, abs=0.5)


def test_tapers_run_along_the_cut_and_then_across():
    array = PhasedArray(MAP, (16, 16), taper=(Taper("hamming"), Taper()))
    along, across = array.amplitude(np.diag([5.0, 5.0])) ** 2
    assert along == pytest.approx(summed(np.hamming(16), np.array([5.0]))[0], abs=1e-6)
    assert across == pytest.approx(summed(np.ones(16), np.array([5.0]))[0])


@pytest.mark.parametrize("widths_deg", [(4, 10), (170, 60)])
def test_a_beam_has_its_widths_along_the_cut_and_then_across(widths_deg):
    edges_deg = np.diag(widths_deg) / 2
    assert Beam(MAP, widths_deg).amplitude(edges_deg) ** 2 == pytest.approx([0.5, 0.5], abs=1e-4)
    assert Beam(CUT, widths_deg).nominal()(edges_deg) == pytest.approx([0.5, 0.5], abs=1e-4)


def test_one_beamwidth_is_round_on_a_map_but_says_nothing_across_a_cut():
    assert Beam(MAP, 8).nominal()(np.array([[0, 4.0]])) == pytest.approx([0.5], abs=1e-4)
    assert Beam(CUT, 8).nominal().shape == "cut"


def test_a_beam_is_that_of_a_disc_lit_half_evenly_and_half_as_a_parabola():
    beam, x = Beam(MAP, 8), np.array([1e-3, 0.5, 2.0, jn_zeros(2, 1)[0]])
    sines = np.column_stack([x / (np.pi * beam.size_wavelengths[0]), 0 * x])
    assert beam.transform(sines) == pytest.approx(jv(1, x) / x + 4 * jv(2, x) / x**2, abs=1e-9)
