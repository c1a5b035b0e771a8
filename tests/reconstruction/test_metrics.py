"""Metrics of patterns whose spread is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from reconstruction import Domain
from reconstruction.estimate import DRAWS
from reconstruction.metrics.beams import drawn, metrics_of
from reconstruction.metrics.sidelobes import highest_sidelobes_db


def measured(domain, draws):
    return metrics_of(domain, drawn(domain, SimpleNamespace(draws=draws), domain.grid), 30).values


def test_intervals_hold_95_percent():
    """Gaussian beams 4 deg wide, whose pointing and level are normal."""

    def draws(points):
        z = norm.ppf((np.arange(DRAWS) + 0.5) / DRAWS)[:, None]
        return 10 ** (0.2 * z / 10) * 0.5 ** ((points[:, 0] - 1 - 0.1 * z) / 2) ** 2

    domain = Domain("cut", (-10, 10), 201)
    found = measured(domain, draws)
    for name, centre, sigma in (("pointing_offset_deg", 1, 0.1), ("peak_gain_dbi", 30, 0.2)):
        interval = [found[name][key] for key in ("low", "value", "high")]
        assert interval == pytest.approx(norm.ppf([0.025, 0.5, 0.975], centre, sigma), abs=0.003)
    assert found["beamwidth_deg"]["value"] == pytest.approx(4, abs=0.001)


def test_a_maps_widths_and_offsets_keep_their_axes():
    def draws(points):
        return np.tile(0.5 ** np.sum(((points - [1, -0.5]) / [3, 1.5]) ** 2, axis=1), (DRAWS, 1))

    domain = Domain("map", [(-10, 10), (-6, 6)], 21)
    found = measured(domain, draws)
    names = [
        f"{n}{axis}_deg" for n in ("pointing_offset", "beamwidth") for axis in ("", "_off_cut")
    ]
    assert [found[name]["value"] for name in names] == pytest.approx([1, -0.5, 6, 3], abs=0.01)


def test_a_map_gives_widths_far_finer_than_its_grid():
    domain = Domain("map", [(-1.5, 1.5)] * 2, 61)

    def draws(points):
        x, y = ((points - [0.07, -0.115]) / [0.7, 0.5]).T
        return np.tile(0.5 ** (4 * (x**2 + y**2)), (DRAWS, 1))

    found = measured(domain, draws)
    widths_deg = [found[name]["value"] for name in ("beamwidth_deg", "beamwidth_off_cut_deg")]
    assert widths_deg == pytest.approx([0.7, 0.5], abs=1e-4)


def exactly(domain, power, sampled=None):
    estimate = SimpleNamespace(draws=lambda points: np.tile(power(*points.T), (DRAWS, 1)))
    return drawn(domain, estimate, domain.grid if sampled is None else sampled)


@pytest.mark.parametrize(("nearest_deg", "is_bridged"), [(16, True), (21, False)])
def test_an_unseen_cap_is_bridged_only_if_it_is_small_beside_the_beam(nearest_deg, is_bridged):
    domain = Domain("radial", (0, 65), 131)
    sampled = np.linspace(nearest_deg, 65, 90)[:, None]
    metrics = metrics_of(domain, exactly(domain, lambda a: 0.5 ** (a / 36) ** 2, sampled), 6)
    assert ("beamwidth_deg" in metrics.values) == ("peak_gain_dbi" in metrics.extrapolated)
    assert ("beamwidth_deg" in metrics.values) == is_bridged
    if is_bridged:
        assert metrics.values["beamwidth_deg"]["value"] == pytest.approx(72, abs=0.01)


@pytest.mark.parametrize(("ripple_db", "has_sidelobes"), [(0.6, False), (2.0, True)])
def test_ripple_is_no_sidelobe(ripple_db, has_sidelobes):
    def power(angle_deg):
        return 10 ** ((-np.abs(angle_deg) / 10 + ripple_db * np.cos(angle_deg / 2)) / 10)

    domain = Domain("cut", (-69, 69), 277)
    found = exactly(domain, power)
    assert ("sidelobes" in metrics_of(domain, found, 0).values) == has_sidelobes
    lobes_db, tops_db = highest_sidelobes_db(found, found.covered)
    assert np.isfinite(lobes_db).all() == has_sidelobes and np.isfinite(tops_db).all()
