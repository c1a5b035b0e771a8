"""`fit`: gains by angle, with no orbits."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import orbeam
from orbeam.inputs.gain_table import read_gains
from orbeam.inputs.pattern_files import read_pattern
from orbeam.inputs.source import Source
from orbeam.inputs.time_options import TimeOptions
from tests.helpers import run

SMOOTH = {"noise.gain_db": 0.05}


def cut(column="gain_dbi"):
    """21 dBi at +3 deg and 20 deg wide, with every direction twice."""
    angle_deg = np.tile(np.linspace(-16, 20, 19), 2)
    gain = 21 - 3.0103 * ((angle_deg - 3) / 10) ** 2 + np.random.default_rng(0).normal(0, 0.05, 38)
    return pd.DataFrame({"angle_deg": angle_deg, column: gain})


def read(**columns):
    return read_gains(pd.DataFrame(columns).assign(gain_db=0.0), None, TimeOptions())


def test_the_command_writes_what_reconstruct_does(tmp_path):
    cut().to_csv(tmp_path / "range.csv", index=False)
    done = run("fit", tmp_path / "range.csv", "-o", tmp_path, "--set", "noise.gain_db=0.05")
    assert done.exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    found = {name: summary["metrics"][name]["value"] for name in summary["metrics"]}
    expected = {"peak_gain_dbi": 21, "pointing_offset_deg": 3, "beamwidth_deg": 20}
    assert found == pytest.approx(expected, abs=0.15)
    assert summary["warnings"] == []
    page = (tmp_path / "pattern.html").read_text()
    assert "A cut from -16 to 20 deg, from gains by angle." in page
    written = read_pattern(Source.read(tmp_path / "pattern.ant"), 1, 0.0, True, None)
    assert 10 * np.log10(written.peak) == pytest.approx(21, abs=0.1)


@pytest.mark.parametrize("column", ["gain_db", "relative_db"])
def test_plain_db_has_no_level(column):
    result = orbeam.fit(cut(column), SMOOTH | {"link.tx_gain_dbi": 21})
    assert column in result.summary["unknown_level"]
    assert result.pattern["gain_dbi"].isna().all()


def test_each_source_has_its_own_level():
    table = cut().assign(source=np.repeat(["a", "b"], 19), time_s=np.arange(38.0))
    table.loc[table["source"] == "b", "gain_dbi"] += 1
    result = orbeam.fit(table, SMOOTH | {"noise.calibrator_gain_db": 1})
    offsets = result.summary["calibrator_offsets_db"]
    assert offsets["b"]["value"] - offsets["a"]["value"] == pytest.approx(1, abs=0.1)
    assert result.samples["time_s"].tolist() == table["time_s"].tolist()


def test_rows_beyond_a_given_sector_are_counted():
    result = orbeam.fit(cut(), SMOOTH | {"antenna.sector_deg": [-10, 20]})
    assert result.summary["rows"]["dropped"] == {"outside the sector": 6}


def test_a_partial_map_of_unknown_level_reads_back(tmp_path):
    rng = np.random.default_rng(1)
    theta_deg, phi_deg = 40 * rng.random(70) ** 0.5, 360 * rng.random(70)
    table = {"theta_deg": theta_deg, "phi_deg": phi_deg, "gain_db": -77 - 3 * (theta_deg / 25) ** 2}
    orbeam.fit(pd.DataFrame(table), SMOOTH | {"antenna.grid_points": 25}).save(
        tmp_path, report=False
    )
    at_deg = np.array([[0, 0], [0, 25], [35, 35], [70, 0.0]])
    pattern = read_pattern(Source.read(tmp_path / "pattern.csv"), 1.5, None, False, None)
    assert pattern(at_deg) == pytest.approx([1, 0.5, np.nan, np.nan], abs=0.02, nan_ok=True)
    grid = read_pattern(Source.read(tmp_path / "pattern.grd"), 1.5, 9.0, False, None)
    assert grid.relative
    assert not any("GHz" in note or "nominal" in note for note in grid.notes)


@pytest.mark.parametrize(
    ("columns", "shape", "angles_deg"),
    [
        ({"theta_deg": [0, 10]}, "radial", [[0, 0], [10, 0]]),
        ({"theta_deg": [-10, 10]}, "cut", [[-10, 0], [10, 0]]),
        ({"angle_deg": [350, 10]}, "cut", [[-10, 0], [10, 0]]),
        ({"theta_deg": [10, 20], "phi_deg": [270, 90]}, "cut", [[-10, 0], [20, 0]]),
        ({"theta_deg": [10, 20], "phi_deg": [180, 90]}, "map", [[-10, 0], [0, 20]]),
        ({"az_deg": [350, 5], "el_deg": [-1, 2]}, "map", [[-10, -1], [5, 2]]),
        ({"az_deg": [0, 0], "el_deg": [-1, 2]}, "cut", [[-1, 0], [2, 0]]),
    ],
)
def test_the_shape_follows_from_the_columns(columns, shape, angles_deg):
    table = read(**columns)
    assert table.shape == shape
    assert table.angles_deg == pytest.approx(np.array(angles_deg), abs=1e-9)


def test_a_pass_belongs_to_its_source():
    times = ["2026-01-01T00:00:00Z", "2026-01-01T00:00:07Z", "2026-01-01T00:01:00Z"]
    table = read(angle_deg=[0, 1, 2], source=["a", "A", "b"], time_utc=times, **{"pass": [1, 1, 1]})
    assert table.window.tolist() == [1, 1, 2]
    assert np.diff(table.time_s).tolist() == [7, 53]


@pytest.mark.parametrize(
    ("more", "overrides", "words"),
    [
        ({}, {"antenna.aperture_m": 1}, "link.frequency_ghz"),
        ({"frequency_ghz": [1, 2] * 19}, {}, "several frequencies"),
        ({}, {"noise.clock_s": 1}, "noise.clock_s has no use"),
        ({}, {"schedule.samples": 3}, "schedule.samples has no use"),
        ({}, {"noise.gain_bd": 1}, "Did you mean gain_db"),
        ({}, {"noise.pass_gain_db": 1}, "needs a column pass"),
        ({}, {"antenna.shape": "map"}, "make no map"),
        ({"polarisation": ["H", "V"] * 19}, {}, "Keep the rows of one"),
    ],
)
def test_what_can_not_be_honoured_is_refused(more, overrides, words):
    with pytest.raises(orbeam.InputError, match=words):
        orbeam.fit(cut().assign(**more), overrides)


def test_a_short_table_with_no_stated_noise_is_taken_to_have_some():
    angle_deg = np.linspace(-12, 12, 9)
    table = pd.DataFrame({"angle_deg": angle_deg, "gain_dbi": 20 - angle_deg**2 / 12})
    unstated, exact = (orbeam.fit(table, keys) for keys in ({}, {"noise.gain_db": 0}))
    peak, exact_peak = (each.summary["metrics"]["peak_gain_dbi"] for each in (unstated, exact))
    assert 10 * (exact_peak["high"] - 20) < peak["high"] - 20 < 1
    assert not unstated.warnings


def test_the_report_gives_the_noise_that_was_found_where_none_was_stated(tmp_path):
    angle_deg = np.linspace(-12, 12, 81)
    noise_db = np.random.default_rng(0).normal(0, 0.5, len(angle_deg))
    table = pd.DataFrame({"angle_deg": angle_deg, "gain_dbi": 20 - angle_deg**2 / 12 + noise_db})
    orbeam.fit(table).save(tmp_path)
    page = (tmp_path / "pattern.html").read_text()
    found_db = re.search(r"Gain, each sample.*?([\d.]+) dB", page, re.DOTALL)[1]
    assert float(found_db) == pytest.approx(0.5, abs=0.11)
