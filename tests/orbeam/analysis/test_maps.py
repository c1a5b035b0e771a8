"""Maps, radial patterns, ground sites and fleets."""

import numpy as np
import pandas as pd
import pytest

import orbeam
from reconstruction.domain import lattice
from tests.helpers import BAYES, case, example, held, log_at, mse_db


def test_planar_array_pointing_and_beamwidth(map_result, map_simulation):
    metrics = map_result.summary["metrics"]
    assert metrics["pointing_offset_deg"]["value"] == pytest.approx(0.16, abs=0.02)
    assert metrics["pointing_offset_off_cut_deg"]["value"] == pytest.approx(-0.12, abs=0.02)
    for name in ("beamwidth_deg", "beamwidth_off_cut_deg"):
        assert metrics[name]["value"] == pytest.approx(np.degrees(0.886 / 8), abs=0.15)
    assert metrics["peak_sidelobe_db"]["value"] == pytest.approx(-13.1, abs=1)
    covered = map_result.pattern.set_index(["angle_deg", "off_cut_deg"])["covered"]
    assert covered[0.0, 0.0] and not covered[14.0, 14.0]
    assert held(map_result, map_simulation) > 0.85


def test_dct_as_a_tensor_product():
    changes = {
        "model": {"kind": "dct", "terms": 7},
        "schedule.method": "greedy",
        "campaign.step_s": 60,
    }
    plan = orbeam.plan(
        example("map", changes | {"antenna.sector_deg": [-7, 7], "noise": {"floor": 1e-4}})
    )
    made = orbeam.simulate(plan)
    assert plan.summary["terms"] == 49
    assert mse_db(orbeam.reconstruct(plan, made.power), made) < -40


def test_a_line_through_a_map_suggests_a_cut():
    warnings = orbeam.opportunities(
        example("tle", {"antenna.shape": "map", "antenna.grid_points": 41})
    ).warnings
    assert 'shape = "cut"' in " ".join(warnings)


def test_unstated_calibrator_offsets_are_estimated(map_plan):
    quiet = {"noise.calibrator_gain_db": 0}
    made = orbeam.simulate(map_plan, overrides=quiet)
    offsets_db = dict(zip(map_plan.scenario.names, [1.0, -1.5, 0.0, 0.5], strict=True))
    log = made.power.assign(
        power_w=made.power["power_w"] * 10 ** (made.power["calibrator"].map(offsets_db) / 10)
    )
    result = orbeam.reconstruct(map_plan, log, overrides=quiet)
    found = {name: each["value"] for name, each in result.summary["calibrator_offsets_db"].items()}
    assert found == pytest.approx(offsets_db, abs=0.15)


def test_a_cut_is_corrected_by_a_two_dimensional_reference(tmp_path):
    grid = lattice([np.linspace(-11, 11, 45)] * 2)
    table = pd.DataFrame(
        {
            "angle_deg": grid[:, 0],
            "off_cut_deg": grid[:, 1],
            "power": np.exp(-np.sum((grid / 5) ** 2, axis=1)),
        }
    )
    table.to_csv(tmp_path / "before.csv", index=False)
    table.assign(power=0.8 * table["power"]).to_csv(tmp_path / "now.csv", index=False)
    plan = orbeam.plan(
        example(
            "paper",
            BAYES | {"antenna.array": None, "antenna.reference": str(tmp_path / "before.csv")},
        )
    )
    made = orbeam.simulate(plan, tmp_path / "now.csv")
    result = orbeam.reconstruct(plan, made.power)
    assert result.samples["off_cut_correction_db"].max() > 3
    # The correction leaves the level open by about a decibel, and a median of 600 draws scatters by
    # a twentieth of that.
    top = result.pattern.loc[result.pattern["power"].idxmax()]
    assert (
        top["power"] == pytest.approx(0.8, abs=0.015) and top["power_low"] < 0.8 < top["power_high"]
    )


def test_ground_campaign_with_a_radial_pattern():
    plan = orbeam.plan(example("ground", {"campaign.step_s": 5, "schedule.method": "greedy"}))
    made = orbeam.simulate(plan)
    result = orbeam.reconstruct(plan, made.power)
    assert plan.timeline["calibrator"].nunique() > 1
    assert (plan.timeline["rx_elevation_deg"] >= 10).all()
    assert mse_db(result, made) < -35
    assert result.summary["metrics"]["beamwidth_deg"]["value"] == pytest.approx(
        np.degrees(1.029 * 0.03656 / 0.12), abs=1
    )


def test_receive_pattern_own_link_and_air_are_in_the_budget(tmp_path):
    theta_deg = np.arange(0, 91.0, 2)
    pd.DataFrame({"theta_deg": theta_deg, "gain_db": 7 - theta_deg**2 / 400}).to_csv(
        tmp_path / "rx.csv", index=False
    )
    site = {"latitude_deg": 68.0, "longitude_deg": 20.0}
    fixed = {
        "site": site | {"zenith_loss_db": 0.5},
        "receive_pattern": str(tmp_path / "rx.csv"),
        "rx_gain_dbi": 43,
    }
    scenario = example("ground", {"calibrator": [{"site": site}, fixed], "campaign.duration_h": 24})
    found = orbeam.opportunities(scenario)
    plain, lossy = (s.pair.look(found.utc_s[found.calibrator == 1]) for s in scenario.screenings)
    zenith_deg = 90 - plain.rx_elevation_deg
    expected_db = 2 + zenith_deg**2 / 400 + 0.5 / np.cos(np.radians(zenith_deg))
    assert plain.margin_db - lossy.margin_db == pytest.approx(expected_db, abs=0.01)
    log = log_at(scenario, lossy.utc_s[::9], lambda at: np.full(len(at), 0.5), 1).assign(
        calibrator="calibrator 2"
    )
    assert orbeam.reconstruct(scenario, log).samples["power"].to_numpy() == pytest.approx(0.5)


def test_gps_map(shared):
    plan = orbeam.plan(case("gps"))
    made = orbeam.simulate(plan, shared / "data/patterns/2d_gps_SVN52_L1.csv")
    pattern, true = orbeam.reconstruct(plan, made.power).pattern, made.truth["power"]
    inside = np.cos(np.radians(pattern[["angle_deg", "off_cut_deg"]])).prod(axis=1) >= np.cos(
        np.radians(13.5)
    )
    assert plan.summary["opportunities"]["candidates"] == 12761
    assert np.sqrt(np.mean((10 * np.log10(pattern["power"] / true))[inside] ** 2)) < 0.15
    assert ((pattern["power_low"] <= true) & (true <= pattern["power_high"]))[inside].mean() > 0.85


def test_meteor_pass(shared):
    scenario = case("meteor")
    expected = pd.read_csv(shared / "data/power/meteor_pass_geometry.csv", parse_dates=["time_utc"])
    look = scenario.screenings[0].pair.look(
        np.array([time.timestamp() for time in expected["time_utc"]])
    )
    assert look.range_km == pytest.approx(expected["range_km"], abs=1)
    assert look.cone_deg == pytest.approx(expected["off_nadir_deg"], abs=0.02)
    log = pd.read_csv(shared / "data/power/meteor_pass.csv", parse_dates=["time_utc"])
    rising = log["time_utc"] < expected["time_utc"][expected["range_km"].idxmin()]
    first, second = (orbeam.reconstruct(scenario, log[half]).pattern for half in (rising, ~rising))
    apart_db = (first["gain_dbi"] - second["gain_dbi"])[first["angle_deg"].between(10, 55)]
    assert np.sqrt(np.mean(apart_db**2)) < 0.5
