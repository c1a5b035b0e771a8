"""Errors that persist, made here by changing the orbits, the clock and the antenna themselves."""

import json

import numpy as np
import pandas as pd
import pytest

import orbeam
from orbeam.inputs.columns import seconds
from tests.helpers import BAYES, example, held, log_at

QUIET = BAYES | {"noise": {"floor": 1e-4, "gain_db": 0.05}, "schedule.dwell_s": 0}
EXACT = {"target.orbit_error": "none", "calibrator.0.orbit_error": "none"}


@pytest.fixture(scope="module")
def tle_plan():
    return orbeam.plan(example("tle", QUIET))


def truth(plan):
    return plan.scenario.antenna.known[0].draw(np.random.default_rng(1))


def flown(plan, changes=None, late_s=0.0, pattern=None):
    utc_s = seconds(plan.timeline["time_utc"])
    log = log_at(plan.scenario.changed(changes or {}), utc_s - late_s, pattern or truth(plan))
    return log.assign(time_utc=plan.timeline["time_utc"])


@pytest.mark.parametrize(
    ("changes", "ends"),
    [({}, 2), ({"noise.position_km": 0}, 0), (EXACT, 0), ({"target.orbit_error": "none"}, 1)],
)
def test_a_tle_has_its_usual_error_unless_told_otherwise(changes, ends):
    errors = [end.error for end in example("tle", QUIET | changes).orbit_errors]
    assert sum(error is not None for error in errors) == ends
    assert not any(end.error for end in example("paper").orbit_errors)


def test_the_assumption_is_stated_and_costs_accuracy(tle_plan):
    exact = orbeam.plan(example("tle", QUIET | EXACT))
    assert "Assumed the usual TLE error" in repr(tle_plan) and "Assumed" not in repr(exact)
    assert tle_plan.summary["predicted_error_db"] > exact.summary["predicted_error_db"] + 2


def test_a_released_plans_zero_position_error_was_not_stated(tle_plan, tmp_path):
    tle_plan.save(tmp_path, report=False)
    document = json.loads((tmp_path / "plan.json").read_text())
    noise = document["scenario"]["settings"]["noise"]
    for keys, assumed in ((noise, False), ({"floor": 1e-4}, True)):
        document["scenario"]["settings"]["noise"] = keys | {"position_km": 0.0}
        (tmp_path / "plan.json").write_text(json.dumps(document))
        ends = orbeam.load_plan(tmp_path / "plan.json").scenario.orbit_errors
        assert bool(ends[0].error) == assumed


@pytest.mark.parametrize("late_s", [1.9, -3.0])
def test_a_clock_is_recovered_with_its_sign(tle_plan, late_s):
    log = flown(tle_plan, late_s=late_s)
    result = orbeam.reconstruct(tle_plan, log, overrides=EXACT | {"noise.clock_s": 3})
    (found,) = result.summary["recovered_errors"]["clock_late_s"].values()
    # Planning does not aim at the clock, so this width is the plan's. Beforehand it was 12 s.
    assert found["low"] < late_s < found["high"] < found["low"] + 2.5
    assert found["value"] == pytest.approx(late_s, abs=0.2)
    assert f"s {'late' if late_s > 0 else 'early'} (" in repr(result)


def test_an_unstated_clock_is_named_and_not_called_noise(tle_plan):
    # Where both flanks are crossed the same way, a late clock passes for a mispointed beam.
    # A plan does not see to that, so here neighbouring angles are crossed in opposite ways.
    scenario = tle_plan.scenario
    found = orbeam.opportunities(scenario).candidates
    rises = found.groupby("window")["angle_deg"].diff() > 0
    rows = [
        (found.loc[rises == bool(n % 2), "angle_deg"] - angle_deg).abs().idxmin()
        for n, angle_deg in enumerate(np.linspace(-9.5, 9.5, 32))
    ]
    times = found.loc[rows, "time_utc"].to_numpy()
    log = log_at(scenario, seconds(pd.Series(times)) - 4, truth(tle_plan)).assign(time_utc=times)
    result = orbeam.reconstruct(scenario, log, overrides=EXACT)
    words = " ".join(result.warnings)
    assert "a clock error" in words and "s late" in words and "more gain_db" not in words


def test_a_satellite_ahead_of_its_tle_is_found_there(tle_plan):
    one, two = tle_plan.scenario.settings.calibrator[0].orbit.tle
    # 0.06 deg of mean anomaly is 7.3 km.
    log = flown(tle_plan, {"calibrator.0.orbit.tle": [one, two[:68].replace("4.1000", "4.1600")]})
    result = orbeam.reconstruct(
        tle_plan, log, overrides=EXACT | {"calibrator.0.orbit_error": {"along_km": 10}}
    )
    (found,) = result.summary["recovered_errors"]["range_longer_km"].values()
    (ahead,) = result.summary["recovered_errors"]["ahead_km"].values()
    assert 0 < found["low"] < 7.3 < found["high"] and 0 < ahead["low"] < 7.3 < ahead["high"]
    true = tle_plan.scenario.antenna.domain.profile(
        truth(tle_plan), result.pattern[["angle_deg"]].to_numpy()
    )
    assert result.pattern["power_high"].ge(true).mean() > 0.85


def test_simulated_errors_are_in_the_band_and_the_budget():
    noise = {"clock_s": 1, "attitude_bias_deg": 0.03, "attitude_drift_deg": 0.03}
    noise |= {"gain_drift_db": 0.2, "link_db": 0.3} | QUIET["noise"]
    plan = orbeam.plan(example("tle", QUIET | {"noise": noise}))
    made = [orbeam.simulate(plan, seed=seed) for seed in range(8)]
    results = [orbeam.reconstruct(plan, each.power) for each in made]
    assert np.mean(list(map(held, results, made))) > 0.85
    sources = {"orbit", "clock", "attitude_bias", "attitude_drift", "gain_drift", "link"}
    assert sources <= set(results[0].summary["error_budget"])
    unaware = {"noise": QUIET["noise"]} | EXACT
    # A fit that is not told of them finds them as noise, which shows that they were simulated.
    assert orbeam.reconstruct(plan, made[0].power, overrides=unaware).summary["noise_ratio"] > 2


def test_bias_widens_only_the_pointing_and_the_link_only_the_level(tle_plan):
    def half_widths(changes):
        result = orbeam.reconstruct(tle_plan, flown(tle_plan), overrides=EXACT | changes)
        metrics, pattern = result.summary["metrics"], result.pattern
        names = ("peak_gain_dbi", "pointing_offset_deg", "beamwidth_deg")
        shape_db = (pattern["relative_high_db"] - pattern["relative_low_db"])[195:205].mean()
        return np.array([*((metrics[n]["high"] - metrics[n]["low"]) / 2 for n in names), shape_db])

    plain = half_widths({})
    biased, level = half_widths({"noise.attitude_bias_deg": 0.2}), half_widths({"noise.link_db": 1})
    assert biased[1] == pytest.approx(1.96 * 0.2, rel=0.12)
    assert biased[[0, 2]] == pytest.approx(plain[[0, 2]], rel=0.35)
    assert level[0] == pytest.approx(1.96, rel=0.12) and level[1:] == pytest.approx(
        plain[1:], rel=0.2
    )


def test_one_row_is_the_mean_across_its_dwell():
    plan = orbeam.plan(example("tle", QUIET | EXACT | {"schedule.dwell_s": 60}))
    utc_s = seconds(plan.timeline["time_utc"])[:, None] + np.linspace(-29, 29, 30)
    rows = log_at(plan.scenario, utc_s.ravel(), truth(plan))
    log = rows[["power_w"]].groupby(np.arange(len(rows)) // 30).mean()
    result = orbeam.reconstruct(plan, log.assign(time_utc=plan.timeline["time_utc"]))
    assert result.samples["power"].max() < 0.98
    assert result.summary["metrics"]["peak_gain_dbi"]["value"] == pytest.approx(35, abs=0.05)


def pencil(angles_deg):
    """A square aperture of 32 by 8 wavelengths."""
    u, v = np.sin(np.radians(angles_deg)).T
    return (np.sinc(32 * u) * np.sinc(8 * v)) ** 2


@pytest.fixture(scope="module")
def off_cut_plan():
    """The paper's calibrator lies 4.4 to 5.1 deg off the cut."""
    changes = {"antenna.array": None, "antenna.aperture_m": [0.369, 0.0922], "schedule.samples": 40}
    return orbeam.plan(example("paper", BAYES | changes | {"noise.gain_db": 0.05}))


def test_a_cut_off_its_plane_is_corrected_with_doubt(off_cut_plan):
    result = orbeam.reconstruct(off_cut_plan, flown(off_cut_plan, pattern=pencil))
    peak = result.summary["metrics"]["peak_gain_dbi"]
    assert result.samples["off_cut_correction_db"].min() > 5
    assert peak["value"] == pytest.approx(35, abs=0.1) and 1 < peak["high"] - peak["low"] < 8
    assert max(result.summary["error_budget"].items(), key=lambda e: e[1]["mse"])[0] == "off_cut"


def test_with_nothing_known_across_the_cut_the_peak_is_withheld(off_cut_plan):
    log = flown(off_cut_plan, pattern=pencil)
    summary = orbeam.reconstruct(off_cut_plan, log, overrides={"antenna.aperture_m": None}).summary
    assert "off the cut" in summary["metrics_omitted"]["peak_gain_dbi"]
    assert "peak_gain_dbi" not in summary["metrics"] and "beamwidth_deg" in summary["metrics"]


def test_a_very_long_log_is_averaged_with_every_row_counted(tle_plan, monkeypatch):
    monkeypatch.setattr("orbeam.measuring.long_logs.MOST_ROWS", 1000)
    monkeypatch.setattr("orbeam.measuring.long_logs._WANTED_SAMPLES", 300)
    middles_s = seconds(tle_plan.timeline["time_utc"])
    log = log_at(
        tle_plan.scenario,
        (middles_s[:, None] + np.linspace(-0.3, 0.3, 100)).ravel(),
        truth(tle_plan),
    )
    result = orbeam.reconstruct(tle_plan.scenario, log, overrides=EXACT)
    assert len(result.samples) < 400 and "averaged" in repr(result)
    assert result.samples["looks"].sum() == result.summary["rows"]["used"] > 3000
    assert result.summary["metrics"]["peak_gain_dbi"]["value"] == pytest.approx(35, abs=0.02)


def test_real_gps_readings_against_the_published_pattern(shared):
    folder = shared / "data/grace"
    changes = {"target.orbit.file": str(folder / "svn43.oem")}
    scenario = orbeam.load_scenario(shared / "cases/grace.toml", changes)
    pattern = orbeam.reconstruct(scenario, folder / "log_svn43.csv").pattern[:57:8]
    miss_db = (
        pattern["gain_dbi"] - pd.read_csv(folder / "patterns/svn43.csv")["gain_dbi"][:8].to_numpy()
    )
    miss_db -= miss_db.mean()
    half_db = 5 * np.log10(pattern["power_high"] / pattern["power_low"])
    assert (miss_db.abs() < half_db).all() and half_db.median() < 0.35
