"""Antennas, logs and plans on which a fit can lose the beam, or blame the wrong cause."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0, j1

import orbeam
from orbeam.inputs.columns import seconds
from tests.helpers import example, log_at

NOISY = {"noise.gain_db": 0.2}


def table(angle_deg, power, seed=0):
    noise_db = np.random.default_rng(seed).normal(0, 0.2, len(angle_deg))
    return pd.DataFrame({"angle_deg": angle_deg, "gain_dbi": 20 + 10 * np.log10(power) + noise_db})


def holds(result, name, value):
    return (
        result.summary["metrics"][name]["low"] <= value <= result.summary["metrics"][name]["high"]
    )


@pytest.mark.parametrize("aim_deg", [0.3, 115])
def test_a_dish_keeps_its_beam_over_the_full_circle(aim_deg):
    angle_deg = np.arange(-178.0, 180, 2.5)
    off_rad = np.radians(angle_deg - aim_deg)
    x = 1.6163 * np.sin(off_rad) / np.sin(np.radians(6))
    power = (2 * j1(x) / x * np.cos(off_rad / 2) ** 2) ** 2 + 1e-5
    metrics = orbeam.fit(table(angle_deg, power), NOISY).summary["metrics"]
    names = ("peak_gain_dbi", "pointing_offset_deg", "beamwidth_deg")
    assert [metrics[name]["value"] for name in names] == pytest.approx([20, aim_deg, 12], abs=0.3)


def test_both_lobes_of_a_difference_pattern_are_kept():
    angle_deg = np.linspace(-11, 11, 18)
    power = (np.sinc(angle_deg / 3 - 0.75) - np.sinc(angle_deg / 3 + 0.75)) ** 2 / 1.5 + 1e-3
    result = orbeam.fit(table(angle_deg, power), NOISY | {"requirements.max_sidelobe_db": -5})
    assert result.summary["verdict"] == "fail" and (result.samples["status"] == "used").all()


def test_a_lobe_with_one_sample_is_warned_of():
    angle_deg = np.linspace(-30, 30, 15)
    result = orbeam.fit(table(angle_deg, np.sinc((angle_deg - 0.6) / 4.5) ** 2 + 1e-3), NOISY)
    assert "main lobe has too few" in " ".join(result.warnings)


@pytest.fixture(scope="module")
def passes():
    changes = {"campaign.step_s": 20, "schedule.samples": None}
    changes |= {"schedule.passes": 3, "noise": {"gain_db": 0.3}, "target.orbit_error": "none"}
    return orbeam.plan(example("cubesat", changes | {"link.rx_gain_dbi": 35}))


def patch_log(plan, tilt_deg):
    def patch(angles_deg):
        along, off = np.radians(angles_deg - [tilt_deg, 0]).T
        return (np.cos(along) * np.cos(off)) ** 3.27

    log = log_at(plan.scenario, plan.readings["utc_s"], patch)
    return log.assign(
        power_w=log["power_w"] * 10 ** np.random.default_rng(0).normal(0, 0.03, len(log))
    )


def test_a_cubesat_gets_its_peak_and_width_across_the_nadir(passes):
    look = passes.scenario.screenings[0].pair.look(passes.readings["utc_s"].to_numpy())
    result = orbeam.reconstruct(passes, patch_log(passes, 0)[look.cone_deg > 9])
    assert not result.pattern["covered"][0]
    assert {"peak_gain_dbi", "beamwidth_deg"} <= set(result.summary["metrics_extrapolated"])
    assert holds(result, "peak_gain_dbi", passes.scenario.peak_gain_dbi)
    assert holds(result, "beamwidth_deg", 72) and "extrapolated" in repr(result)


def test_a_tilt_is_named_and_not_called_drift(passes):
    words = " ".join(orbeam.reconstruct(passes, patch_log(passes, 10)).warnings)
    assert "a tilt" in words and "gain_drift_db" not in words


def test_a_tolerance_allows_for_a_ground_planes_ripple():
    changes = {"schedule.samples": None, "schedule.passes": None, "schedule.tolerance_db": 0.65}
    changes |= {"noise": {"gain_db": 0.2}, "target.orbit_error": "none", "campaign.step_s": 20}
    plan = orbeam.plan(
        example("cubesat", changes | {"schedule.method": "greedy", "antenna.polarisation": None})
    )

    def patch(angles_deg):
        cone = np.arccos(np.cos(np.radians(angles_deg)).prod(axis=1))
        return (np.cos(cone) ** 1.3 - 0.07 * j0(15 * np.sin(cone))) ** 2

    log = log_at(plan.scenario, seconds(plan.timeline["time_utc"]), patch)
    pattern = orbeam.reconstruct(plan, log).pattern
    true = patch(np.column_stack([pattern["angle_deg"], 0 * pattern["angle_deg"]]))
    assert np.abs(10 * np.log10(pattern["power"] / true))[true > true.max() / 2].max() < 0.65


def test_a_whole_pass_through_a_fan_beam_with_50_db_of_range(shared):
    folder = shared / "faults/estimator/whole-pass-loses-its-beam"
    result = orbeam.reconstruct(folder / "scenario.toml", folder / "power.csv")
    assert result.pattern["power"].max() == pytest.approx(1, abs=0.05)
    assert result.summary["metrics"]["beamwidth_deg"]["value"] == pytest.approx(3, abs=0.05)
    assert result.summary["metrics"]["peak_sidelobe_db"]["value"] == pytest.approx(-18, abs=0.5)


def test_a_stations_own_error_does_not_swallow_a_real_pattern(shared):
    folder = shared / "faults/estimator/station-error-swallows-pattern"
    pattern = orbeam.reconstruct(folder / "scenario.toml", folder / "log.csv").pattern
    rise_db = np.diff(np.interp([2.5, 11], pattern["angle_deg"], pattern["relative_db"]))
    assert rise_db == pytest.approx(4, abs=0.6)
