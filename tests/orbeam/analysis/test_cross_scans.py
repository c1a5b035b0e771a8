"""Cross scans, from a table of gains and from a log."""

import numpy as np
import pandas as pd
import pytest

import orbeam
from orbeam.screening.advice import about_geometry
from tests.helpers import example
from tests.reconstruction.test_crosses import BEAM, airy, cross

TRUE = [0.12, -0.07, 0.72, 0.55]


@pytest.fixture(scope="module")
def gains():
    points = cross(count=40)
    noise_db = np.random.default_rng(0).normal(0, 0.05, len(points))
    gain_dbi = 40 + 10 * np.log10(airy(TRUE[:2], TRUE[2:])(points) + 1e-5) + noise_db
    return pd.DataFrame(points, columns=["angle_deg", "off_cut_deg"]).assign(gain_dbi=gain_dbi)


@pytest.fixture(scope="module")
def fitted(gains):
    return orbeam.fit(gains, {"noise.gain_db": 0.05})


def test_a_table_of_two_cuts_gives_every_metric_without_a_warning(fitted):
    metrics = fitted.summary["metrics"]
    assert [metrics[name]["value"] for name in BEAM] == pytest.approx(TRUE, abs=0.01)
    assert metrics["peak_gain_dbi"]["value"] == pytest.approx(40, abs=0.08)
    assert metrics["peak_sidelobe_db"]["value"] == pytest.approx(-17.57, abs=0.4)
    assert not fitted.warnings
    first, second = fitted.summary["cross"]["cuts"]
    assert first["middle_deg"]["value"] > 0.1 and second["width_deg"]["value"] < 0.56


def test_the_report_plots_each_cut_with_its_own_samples(fitted):
    for panel, centre_deg in zip(fitted.figures()["cuts"].axes, TRUE[:2], strict=True):
        lines = {line.get_label(): line.get_xydata() for line in panel.lines}
        assert len(lines["samples"]) == 40
        for name in ("estimate", "samples"):
            top_deg = lines[name][lines[name][:, 1].argmax(), 0]
            assert top_deg == pytest.approx(centre_deg, abs=0.05)
    assert "Sidelobe on the second cut" in fitted.html()


@pytest.mark.parametrize("shape", ["cut", "radial"])
def test_another_shape_says_that_the_table_is_a_cross(gains, shape):
    warnings = orbeam.fit(gains[::2], {"antenna.shape": shape}).warnings
    assert any("form a cross" in text and 'shape = "map"' in text for text in warnings)


def warnings_about(points, kind="cross"):
    frame = pd.DataFrame(points, columns=["angle_deg", "off_cut_deg"]).assign(range_km=38000.0)
    scenario = example("geo", {"scan.kind": kind, "antenna.sector_deg": [-1.5, 1.5]})
    return " ".join(about_geometry(scenario, frame, "samples"))


def test_a_hole_in_a_cut_is_named():
    points = cross()
    assert "second cut uncovered (0.6" in warnings_about(points[abs(points[:, 1] - 0.9) > 0.3])


def test_a_spiral_need_not_cover_the_corners():
    share = np.linspace(0, 1, 2000)
    turns = 1.55 * np.minimum(1.2 * share, 1) * np.exp(12j * np.pi * share)
    points = np.column_stack([turns.real, turns.imag])
    assert not warnings_about(points, "spiral")
    assert "uncovered" in warnings_about(points, "raster")
    assert "uncovered" in warnings_about(0.7 * points, "spiral")


def test_an_outside_log_of_a_slewed_spot_beam(shared):
    folder = shared / "faults/model/cross-scan-no-metrics"
    log = pd.read_csv(folder / "log.csv")
    as_map, as_cut = (
        orbeam.reconstruct(folder / "slewed.toml", log[::step], overrides={"antenna.shape": shape})
        for shape, step in (("map", 150), ("cut", 100))
    )
    found = [as_map.summary["metrics"][name]["value"] for name in BEAM]
    # From 72 rows a width is known to 0.017 deg at 95 %, so it is held to half of that.
    assert found[:2] == pytest.approx([0.05, -0.08], abs=0.005)
    assert found[2:] == pytest.approx([0.598, 0.598], abs=0.008)
    assert not any("line" in text or "uncovered" in text for text in as_map.warnings)
    assert as_cut.summary["samples"]["drop-out"] == 0
    assert as_cut.summary["rows"]["dropped"]["not on the first cut of a cross"] > 40
    assert any("form a cross" in text for text in as_cut.warnings)


def test_passes_that_cross_slantwise_suit_a_radial_pattern():
    turn = np.radians(30)
    points = cross() @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    table = pd.DataFrame(points[::2], columns=["angle_deg", "off_cut_deg"])
    table["gain_dbi"] = 30 - 3 * (table**2).sum(axis=1)
    assert "cross" not in " ".join(orbeam.fit(table, {"antenna.shape": "radial"}).warnings)


def test_a_comparison_of_crosses_draws_both_cuts():
    table = pd.DataFrame(cross()[::2], columns=["angle_deg", "off_cut_deg"])
    before, after = (
        orbeam.fit(table.assign(gain_dbi=peak_dbi - 3 * (table**2).sum(axis=1)))
        for peak_dbi in (30, 29)
    )
    panels = orbeam.compare(before, after).figures()["gain"].axes
    peaks_dbi = [line.get_ydata().max() for axes in panels for line in axes.lines]
    assert peaks_dbi == pytest.approx([30, 29, 30, 29], abs=0.1)
