"""Written patterns: read back, and against the axes that STK and GRASP define."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from orbeam.exports.patterns import pattern_files
from orbeam.inputs.pattern_files import read_pattern
from orbeam.inputs.source import Source
from reconstruction.domain import Domain
from tests.helpers import example, source

LINK = replace(example("tle").link, tx_gain_dbi=20.0)
DOMAINS = {
    "cut": Domain("cut", (-30, 40), 71),
    "one side": Domain("cut", (0, 40), 41),
    "radial": Domain("radial", (0, 40), 41),
    "ring": Domain("radial", (5, 40), 36),
    "map": Domain("map", [(-30, 45), (-20, 35)], 31),
    "wide map": Domain("map", [(-120, 100), (-70, 80)], 45),
}


def power_at(points):
    """Aimed at 10 deg along the cut and 15 off it; on a line, at the boresight."""
    if points.shape[1] == 1:
        return np.exp(-((points[:, 0] / 30) ** 2))
    return np.exp(-np.sum(((points - [10, 15]) / [40, 30]) ** 2, axis=1))


def written(domain, power=None, covered=True):
    power = power_at(domain.grid) if power is None else power
    frame = pd.DataFrame(domain.grid, columns=["angle_deg", "off_cut_deg"][: domain.dims]).assign(
        power=power,
        gain_dbi=20 + 10 * np.log10(np.where(power > 0, power, np.nan)),
        covered=covered,
        negative=power < 0,
    )
    return {
        name: "".join(text)
        for name, text in pattern_files(frame, domain, LINK.tx_gain_dbi, LINK.frequency_ghz).items()
    }


def read(text, nominal_dbi=20.0):
    return read_pattern(source(text), LINK.frequency_ghz, nominal_dbi, True, None)


@pytest.mark.parametrize("name", DOMAINS)
def test_each_file_reads_back_the_same(name):
    domain = DOMAINS[name]
    files = written(domain)
    assert ("pattern.grd" in files) == (domain.shape == "map")
    for file, text in files.items():
        pattern = read(text)
        resampled = file == "pattern.ant" and domain.shape == "map"
        assert (pattern.shape, pattern.notes) == (domain.shape, ()), file
        assert pattern(domain.angles_deg(domain.grid)) == pytest.approx(
            power_at(domain.grid), abs=1e-3 if resampled else 1e-6
        ), file


def test_stk_rectangular_angles_follow_its_definition():
    """STK Help, Antenna Coordinate Systems: the boresight is +z. Azimuth is from z to the
    projection on the zx plane, toward +x; elevation to that on the zy plane, toward -y.
    """
    lines = written(DOMAINS["map"])["pattern.ant"].splitlines()
    azimuth, elevation, gain_dbi = np.loadtxt(lines[5:]).T
    assert lines[1:4] == ["AzElPattern", "AngleUnits Degrees", f"NumberOfPoints {len(azimuth)}"]
    assert len(set(azimuth)) * len(set(elevation)) == len(azimuth)
    assert np.ptp(np.diff(np.unique(elevation))) < 1e-5
    stk_x, stk_y = np.tan(np.radians(azimuth)), -np.tan(np.radians(elevation))
    # With the cut along STK's x, the antenna's right-handed third axis is STK's y.
    at = np.degrees(np.c_[np.arctan(stk_x), np.arctan2(stk_y, np.hypot(stk_x, 1))])
    inside = (at[:, 1] >= -20) & (at[:, 1] <= 35)
    assert gain_dbi[inside] == pytest.approx(20 + 10 * np.log10(power_at(at[inside])), abs=0.01)


def test_stk_polar_angles_follow_its_definition():
    """The same page: the cone angle is from +z, and the clock angle from +x toward +y."""
    lines = written(DOMAINS["wide map"])["pattern.ant"].splitlines()
    theta, phi, gain_dbi = np.loadtxt(lines[5:]).T
    assert lines[1] == "ThetaPhiPattern"
    assert (theta[gain_dbi.argmax()], phi[gain_dbi.argmax()]) == pytest.approx((18, 57), abs=2)


def test_a_mirrored_file_of_the_first_release_is_pointed_out():
    rows = "".join(f"{a:.6f} {e:.6f} 20.000000\n" for a in (-1, 0, 1) for e in (-1, 0, 1))
    head = "stk.v.11.0\nAzElPattern\nAngleUnits Degrees\nNumberOfPoints 9\nPatternData\n"
    assert "mirrored in elevation" in read(head + rows).notes[0]


def test_own_table_keeps_its_gain_under_another_nominal_gain():
    pattern = read(written(DOMAINS["cut"])["pattern.csv"], nominal_dbi=22)
    assert pattern(np.zeros((1, 2))) == pytest.approx(10**-0.2)


def test_own_table_has_no_data_where_it_is_not_covered_and_no_power_where_negative():
    domain = DOMAINS["cut"]
    angle_deg, power = domain.grid[:, 0], power_at(domain.grid) - 0.3
    covered = (angle_deg < 5) | (angle_deg > 15)
    pattern = read(written(domain, power, covered)["pattern.csv"])
    expected = np.where(covered, power.clip(0), np.nan)
    assert pattern(domain.angles_deg(domain.grid)) == pytest.approx(expected, nan_ok=True)
    assert "left out 11 row(s) where covered is false" in pattern.notes[0]
    assert "8 row(s) have negative power" in pattern.notes[1]


def test_extrapolated_rows_are_used_on_request():
    domain = DOMAINS["cut"]
    file = source(written(domain, covered=domain.grid[:, 0] < 5)["pattern.csv"])
    pattern = read_pattern(file, LINK.frequency_ghz, 20, True, None, measured_only=False)
    assert pattern(domain.angles_deg(domain.grid)) == pytest.approx(power_at(domain.grid))
    assert "36 of its rows were extrapolated" in pattern.notes[0]


@pytest.mark.parametrize("which", ["result", "map_result"])
def test_saved_results_read_back(tmp_path, request, which):
    result = request.getfixturevalue(which)
    saved = result.save(tmp_path, report=False)
    paths = [path for path in saved if path.stem == "pattern" and path.suffix != ".npz"]
    domain, covered = result.scenario.antenna.domain, result.pattern["covered"].to_numpy()
    assert len(paths) == 1 + domain.dims
    for path in paths:
        again = result.scenario.read_pattern(Source.read(path), None, True)
        assert domain.profile(again, domain.grid[covered]) == pytest.approx(
            result.pattern["power"].clip(0)[covered], abs=1e-4
        ), path.name
