"""Scenarios from dicts and from each other, with NumPy values, paths and DataFrames."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import orbeam
from orbeam.inputs.columns import stamps
from tests.helpers import EXAMPLES, QUICK, example, run


def document():
    return tomllib.loads((EXAMPLES / "tle.toml").read_text())


def test_a_dict_is_the_same_scenario_as_its_file_and_is_not_changed():
    given = document()
    changed = orbeam.load_scenario(given, {"schedule.samples": 12})
    assert changed.settings == example("tle", {"schedule.samples": 12}).settings
    assert given == document()
    assert len(orbeam.opportunities(given).windows) > 20


def test_a_derived_scenario_keeps_its_files_and_leaves_the_first_alone(simulation, tmp_path):
    simulation.truth.to_csv(tmp_path / "before.csv", index=False)
    first = example("tle", {"antenna.reference": tmp_path / "before.csv"})
    (tmp_path / "before.csv").unlink()
    second = orbeam.load_scenario(first, {"schedule.samples": 12})
    assert (first.settings.schedule.samples, second.settings.schedule.samples) == (32, 12)
    assert second.antenna.reference.peak == first.antenna.reference.peak


def test_numpy_values_count_as_pythons():
    changes = {
        "schedule.samples": np.arange(13)[-1],
        "antenna.sector_deg": np.array([-8, 8]),
        "noise": {"gain_db": np.float32(0.25), "subtract_receiver_noise": np.True_},
        "campaign.start": np.datetime64("2026-10-01T01:00:00.000000000"),
        "schedule.exclude": pd.date_range("2026-10-01T02:00Z", periods=2, freq="h"),
    }
    settings = example("tle", changes).settings
    assert settings.schedule.samples == 12 and settings.antenna.sector_deg == (-8, 8)
    assert settings.noise.gain_db == 0.25 and settings.campaign.start.hour == 1
    assert settings.schedule.exclude[1].time.hour == 3


def test_a_study_takes_an_array_of_counts():
    found = orbeam.study(
        example("tle", QUICK), samples=np.arange(16, 25, 8), methods=["greedy"], trials=1, jobs=1
    )
    assert found.table["samples"].tolist() == [16, 24]


def test_a_dataframe_serves_as_a_file_and_a_plan_keeps_it(simulation, tmp_path):
    plan = orbeam.plan(example("tle", QUICK | {"antenna.reference": simulation.truth}))
    loaded = orbeam.load_plan(plan.save(tmp_path, report=False)[0])
    assert loaded.scenario.antenna.reference.peak == pytest.approx(1, abs=0.01)
    again = orbeam.simulate(loaded, simulation.truth, np.int64(2))
    assert np.allclose(again.truth["power"], simulation.truth["power"])


def test_a_dataframe_serves_as_the_flown_attitude(plan, simulation, result):
    grid = plan.scenario.grid
    times = stamps(np.linspace(grid.start_s, grid.end_s, 200))
    yawed = pd.DataFrame({"time_utc": times, "roll_deg": 0, "pitch_deg": 0, "yaw_deg": 0.2})
    moved = orbeam.reconstruct(plan, simulation.power, attitude=yawed)
    assert moved.summary["angles_moved_deg"]["rms"] == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    "call",
    [
        lambda plan: orbeam.load_scenario(3),
        lambda plan: orbeam.load_scenario({}),
        lambda plan: orbeam.load_plan({}),
        lambda plan: orbeam.simulate(plan, truth=[1, 2]),
        lambda plan: orbeam.reconstruct(plan, 3.5),
    ],
)
def test_what_makes_no_sense_is_an_input_error(plan, call):
    with pytest.raises(orbeam.InputError):
        call(plan)


def test_only_the_command_speaks_of_its_option(tmp_path):
    with pytest.raises(orbeam.InputError, match=r"^overrides: schedule\.samples = 1\.5"):
        example("tle", {"schedule.samples": 1.5})
    done = run("windows", EXAMPLES / "tle.toml", "--set", "schedule.samples=1.5", "-o", tmp_path)
    assert "error: --set: schedule.samples = 1.5" in done.stderr


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("link.tx_power_mw", "tx_power_w or tx_power_dbm or tx_power_dbw? That is another unit"),
        ("campaign.duration_min", "duration_h? That is another unit, so convert the value"),
        ("schedule.dwell", "dwell_s? Mind its unit"),
        ("link.polarization", "polarisation, in [calibrator] or [antenna]?"),
        ("link.site", "It belongs in [target] or [calibrator]"),
        ("antenna.efficiency", "Orbeam has no such key"),
        ("antenna.squint_deg", "Orbeam has no such key"),
        ("noise.Gain_dB", "Did you mean gain_db?"),
    ],
)
def test_a_hint_never_passes_off_another_quantity_or_unit(key, words):
    with pytest.raises(orbeam.InputError) as raised:
        example("tle", {key: 1})
    assert words in str(raised.value)


def test_a_long_list_of_errors_says_how_many_are_left():
    with pytest.raises(orbeam.InputError, match=r"\nand 3 more$"):
        example("tle", {f"link.x{number}": 1 for number in range(11)})
