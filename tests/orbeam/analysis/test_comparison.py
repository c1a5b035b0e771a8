"""`compare`, and an earlier result as the reference."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import orbeam
from tests.helpers import SHARED, run


def flown(plan, truth, seed, offset_deg=0.0, **options):
    log = orbeam.simulate(plan, truth, seed, pointing_offset_deg=offset_deg).power
    return orbeam.reconstruct(plan, log, **options)


@pytest.fixture(scope="module")
def again(plan, simulation):
    return flown(plan, simulation.truth, 11)


@pytest.fixture(scope="module")
def folders(result, again, tmp_path_factory):
    root = tmp_path_factory.mktemp("results")
    for name, each in (("march", result), ("june", again)):
        each.save(root / name, report=False)
    return root


def test_the_command_gives_what_the_objects_do(result, again, folders, tmp_path):
    done = run("compare", folders / "march", folders / "june/pattern.csv", "-o", tmp_path)
    saved, direct = (
        json.loads((tmp_path / "compare.json").read_text()),
        orbeam.compare(result, again),
    )
    assert done.exit_code == 0 and not done.stderr and done.stdout.startswith("No change")
    assert saved["changed"] is direct.summary["changed"] is False
    assert saved["level"]["change_db"] == pytest.approx(
        direct.summary["level"]["change_db"], abs=1e-3
    )
    assert "Where the shape moved" in (tmp_path / "compare.html").read_text()


def test_a_shift_counts_from_the_first_to_the_second(plan, simulation, result):
    found = orbeam.compare(result, flown(plan, simulation.truth, 12, 0.03)).summary
    shift = found["pointing"]["shift_deg"]
    assert found["changed"] and shift["low"] < 0.03 < shift["high"] and shift["low"] > 0
    assert not found["shape"]["changed"] and not found["level"]["changed"]


def test_a_pattern_file_is_exact_and_without_a_level_gives_its_shape(simulation, result):
    weaker = simulation.truth[["angle_deg"]].assign(gain_dbi=simulation.truth["gain_dbi"] - 1)
    found = orbeam.compare(result, weaker).summary
    assert found["after"]["exact"] and found["changed"] and not found["shape"]["changed"]
    assert found["level"]["change_db"]["value"] == pytest.approx(-1, abs=0.06)
    relative = orbeam.compare(weaker.rename(columns={"gain_dbi": "gain_db"}), result).summary
    assert relative["level"] is None and not relative["changed"]


def test_another_antenna_has_another_shape(plan, result):
    found = orbeam.compare(result, flown(plan, None, 4))
    assert found.summary["shape"]["changed"] and found.summary["shape"]["moved_ranges_deg"]
    assert repr(found).startswith("Yes") and "Shape: changed" in repr(found)


def test_a_map_finds_its_shift_on_both_axes(map_plan, map_result):
    found = orbeam.compare(flown(map_plan, None, 1), map_result)
    pointing = found.summary["pointing"]
    assert pointing["shift_deg"]["value"] == pytest.approx(0.16, abs=0.03)
    assert pointing["shift_off_cut_deg"]["value"] == pytest.approx(-0.12, abs=0.03)
    assert not found.summary["shape"]["changed"] and set(found.figures()) == {"gain", "shape"}


def test_draws_of_another_table_are_not_used(folders, tmp_path):
    shutil.copy(folders / "march/pattern.csv", tmp_path)
    shutil.copy(folders / "june/pattern.npz", tmp_path)
    found = orbeam.compare(tmp_path, folders / "june")
    assert "only its band is known" in found.warnings[0] and not found.summary["changed"]
    (tmp_path / "pattern.npz").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(orbeam.InputError, match=r"pattern\.npz: it is damaged"):
        orbeam.compare(tmp_path, folders / "june")


def test_a_result_of_the_first_release_is_compared_by_its_band(shared):
    folder = SHARED / "released/a773ab2/tle"
    now = orbeam.reconstruct(folder / "plan.json", folder / "power.csv")
    found = orbeam.compare(folder, now).summary
    assert not found["changed"] and not found["before"]["exact"]


def test_what_cannot_be_compared_is_refused(simulation, result, map_result):
    with pytest.raises(orbeam.InputError, match="says how uncertain"):
        orbeam.compare(simulation.truth, simulation.truth)
    with pytest.raises(orbeam.InputError, match="shapes cut and map"):
        orbeam.compare(result, map_result)
    with pytest.raises(orbeam.NoAnswerError, match="too few of the same directions"):
        orbeam.compare(result, simulation.truth.assign(angle_deg=lambda t: t["angle_deg"] + 40))


def test_an_earlier_result_as_reference_counts_its_own_band(plan, simulation, result):
    """It is off in level by one deviation of its own, and by many of the new result's."""
    earlier = result.pattern.copy()
    earlier[["power", "power_low", "power_high"]] *= 10 ** (np.array([0.5, -0.5, 1.5]) / 10)
    earlier["gain_dbi"] += 0.5
    with_band = flown(plan, simulation.truth, 11, overrides={"antenna.reference": earlier})
    assert not with_band.summary["reference"]["changed"]
    assert not with_band.pattern["significant"].any()
    exact = {"antenna.reference": earlier[["angle_deg", "gain_dbi"]]}
    without = flown(plan, simulation.truth, 11, overrides=exact)
    assert without.summary["reference"]["change"]["level"]["changed"]
    assert without.pattern["significant"].mean() > 0.5


def test_real_readings_of_one_antenna_differ_only_by_what_is_added(shared):
    folder = shared / "data/grace"
    changes = {"target.orbit.file": str(folder / "svn43.oem")}
    scenario = orbeam.load_scenario(shared / "cases/grace.toml", changes)
    log = pd.read_csv(folder / "log_svn43.csv")
    time, power = log.columns[0], log.columns[-1]
    is_odd = (pd.to_datetime(log[time]).diff() > pd.Timedelta("10min")).cumsum() % 2 == 1
    odd, even = (orbeam.reconstruct(scenario, log[rows]) for rows in (is_odd, ~is_odd))
    assert not orbeam.compare(odd, even).summary["changed"]
    louder = orbeam.reconstruct(scenario, log.assign(**{power: log[power] + 2})[~is_odd])
    found = orbeam.compare(odd, louder).summary
    assert found["level"]["changed"] and not found["shape"]["changed"]
    assert found["level"]["change_db"]["low"] < 2 < found["level"]["change_db"]["high"]
