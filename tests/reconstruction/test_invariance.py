"""What must not matter to a fit, on horns, shaped beams and reflectors drawn at random."""

import numpy as np
import pytest

from reconstruction import Domain, Noise, Samples, fit_bayes

DOMAIN = Domain("cut", (-30, 30), 121)
PLACES = np.linspace(-0.5, 0.5, 41)


def fitted(angle_deg, gain_db):
    power = 10 ** (gain_db / 10)
    samples = Samples.at(angle_deg, 1e-4 * power.max(), Noise(gain_db=0.2), power=power)
    fit = fit_bayes(DOMAIN, [], samples)
    return 10 * np.log10([fit.low, fit.power, fit.high])


@pytest.fixture(scope="module", params=range(3))
def table(request):
    """An aperture of 4 to 7 wavelengths with a taper, defocus and coma; its rows and their fit."""
    rng = np.random.default_rng(request.param)
    phase = np.polyval([*rng.normal(0, [4, 3, 1]), 0], PLACES)
    lit = (1 - rng.uniform(0, 3) * PLACES**2) * np.exp(1j * phase)
    angle_deg = np.linspace(-29.5, 29.5, 28) + rng.uniform(-0.5, 0.5, 28)
    cycles = np.outer(np.sin(np.radians(angle_deg)), rng.uniform(4, 7) * PLACES)
    gain_db = 20 * np.log10(np.abs(np.exp(2j * np.pi * cycles) @ lit)) + rng.normal(0, 0.2, 28)
    return angle_deg, gain_db, fitted(angle_deg, gain_db)


def assert_alike(found, expected):
    low, power, high = expected
    strong = power > power.max() - 25
    assert np.sqrt(np.mean(((found[1] - power) / (high - low) * 2)[strong] ** 2)) < 0.2
    assert np.median(((found[2] - found[0]) / (high - low))[strong]) == pytest.approx(1, abs=0.25)


def test_the_same_rows_in_any_order_give_the_same_numbers(table):
    angle_deg, gain_db, expected = table
    order = np.random.default_rng(0).permutation(len(angle_deg))
    assert np.array_equal(fitted(angle_deg[order], gain_db[order]), expected)


def test_a_mirror(table):
    angle_deg, gain_db, expected = table
    assert_alike(fitted(-angle_deg, gain_db)[:, ::-1], expected)


def test_an_offset_in_db(table):
    angle_deg, gain_db, expected = table
    assert_alike(fitted(angle_deg, gain_db - 37) + 37, expected)


def test_rounding(table):
    angle_deg, gain_db, expected = table
    assert_alike(fitted(angle_deg.round(2), gain_db.round(2)), expected)


def test_a_map_whose_every_row_has_a_cell_of_its_own_keeps_each_reading_in_its_place():
    domain = Domain("map", [(-10, 10)] * 2, 15)
    points = domain.grid + np.random.default_rng(0).uniform(-0.2, 0.2, domain.grid.shape)

    def power(at):
        return np.exp(-np.sum(((at - [2, -1]) / 6) ** 2, axis=1))

    fit = fit_bayes(domain, [], Samples.at(points, 1e-4, Noise(gain_db=0.05), power=power(points)))
    assert fit.power == pytest.approx(power(domain.grid), abs=0.01)
