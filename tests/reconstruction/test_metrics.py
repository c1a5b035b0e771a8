"""Metrics of patterns whose spread is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from reconstruction import Domain
from reconstruction.metrics import drawn, metrics_of


def measured(domain, draws):
    return metrics_of(domain, drawn(domain, SimpleNamespace(draws=draws), domain.grid), 30).values


def test_intervals_hold_95_percent():
    """Gaussian beams 4 deg wide, whose pointing and level are normal."""

    def draws(points, count, rng):
        z = norm.ppf((np.arange(count) + 0.5) / count)[:, None]
        return 10 ** (0.2 * z / 10) * 0.5 ** ((points[:, 0] - 1 - 0.1 * z) / 2) ** 2

    domain = Domain("cut", (-10, 10), 201)
    found = measured(domain, draws)
    for name, centre, sigma in (("pointing_offset_deg", 1, 0.1), ("peak_gain_dbi", 30, 0.2)):
        interval = [found[name][key] for key in ("low", "value", "high")]
        assert interval == pytest.approx(norm.ppf([0.025, 0.5, 0.975], centre, sigma), abs=0.003)
    assert found["beamwidth_deg"]["value"] == pytest.approx(4, abs=0.001)


def test_a_maps_widths_and_offsets_keep_their_axes():
    def draws(points, count, rng):
        return np.tile(0.5 ** np.sum(((points - [1, -0.5]) / [3, 1.5]) ** 2, axis=1), (count, 1))

    domain = Domain("map", [(-10, 10), (-6, 6)], 21)
    found = measured(domain, draws)
    names = [
        f"{n}{axis}_deg" for n in ("pointing_offset", "beamwidth") for axis in ("", "_off_cut")
    ]
    assert [found[name]["value"] for name in names] == pytest.approx([1, -0.5, 6, 3], abs=0.01)


def test_a_map_gives_widths_far_finer_than_its_grid():
    domain = Domain("map", [(-1.5, 1.5)] * 2, 61)

    def draws(points, count, rng):
        x, y = ((points - [0.07, -0.115]) / [0.7, 0.5]).T
        return np.tile(0.5 ** (4 * (x**2 + y**2)), (count, 1))

    found = measured(domain, draws)
    widths_deg = [found[name]["value"] for name in ("beamwidth_deg", "beamwidth_off_cut_deg")]
    assert widths_deg == pytest.approx([0.7, 0.5], abs=1e-4)
