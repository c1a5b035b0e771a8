"""Requirements, on gains by angle of a uniform aperture, whose metrics are in the textbooks."""

import json

import numpy as np
import pandas as pd
import pytest

import orbeam
from tests.helpers import example, run

NAN = float("nan")
# Of sinc^2 with its first null at 2 deg, which peaks at 30 dBi and is turned by 0.2 deg.
WIDTH_DEG, SIDELOBE_DB = 1.772, -13.26


def gains(low_deg=-6, high_deg=6):
    angle_deg = np.linspace(low_deg, high_deg, 61) + 0.013
    noise_db = np.random.default_rng(0).normal(0, 0.05, len(angle_deg))
    gain_dbi = 30 + 20 * np.log10(np.abs(np.sinc((angle_deg - 0.2) / 2))) + noise_db
    return pd.DataFrame({"angle_deg": angle_deg, "gain_dbi": gain_dbi})


def judged(requirements, table=None, **more):
    keys = {"requirements": requirements, "noise.gain_db": 0.05}
    keys |= {"antenna.sector_deg": [-6, 6], "antenna.beamwidth_deg": 1.8}
    return orbeam.fit(gains() if table is None else table, keys | more).summary


def verdicts(summary):
    return [item["verdict"] for item in summary["requirements"].values()]


def test_requirements_with_room_pass_and_give_their_margins():
    summary = judged(
        {
            "peak_gain_dbi": [29.5, 31],
            "beamwidth_deg": [1.5, 1.9],
            "max_pointing_offset_deg": 0.3,
            "max_sidelobe_db": -12,
            "mask": {"angle_deg": [2.5, 5], "max_dbi": 19},
        }
    )
    margins = [item["margin"] for item in summary["requirements"].values()]
    true = [0.5, 1.9 - WIDTH_DEG, 0.1, -12 - SIDELOBE_DB, 19 - 30 - SIDELOBE_DB]
    assert margins == pytest.approx(true, abs=0.08) and margins[1:3] == pytest.approx(
        true[1:3], abs=0.01
    )
    assert summary["verdict"] == "pass" and verdicts(summary) == ["pass"] * 5


def test_each_limit_fails_from_its_own_side():
    summary = judged(
        {
            "peak_gain_dbi": [28, 29.5],
            "beamwidth_deg": [1.9, 3],
            "max_pointing_offset_deg": 0.1,
            "max_sidelobe_db": -14,
            "mask": [{"angle_deg": -0.8, "min_dbi": 27}, {"angle_deg": 0.2, "min_dbi": 27}],
        }
    )
    assert summary["verdict"] == "fail" and verdicts(summary) == ["fail"] * 5
    assert summary["requirements"]["mask"]["scope"].startswith("tightest at -0.8 deg")


def test_a_limit_within_the_doubt_is_undecided():
    summary = judged(
        {"peak_gain_dbi": [29.9, 35], "beamwidth_deg": [1, 2]}, **{"noise.link_db": 0.5}
    )
    assert verdicts(summary) == ["undecided", "pass"] and summary["verdict"] == "undecided"
    assert summary["requirements"]["peak_gain_dbi"]["probability"] == pytest.approx(0.58, abs=0.08)


@pytest.mark.parametrize("stretch_deg", [[1, 5], [-5, -6.5], [40, 50]])
def test_an_uncovered_direction_never_passes(stretch_deg):
    mask = {"angle_deg": stretch_deg, "max_dbi": 60}
    summary = judged({"max_sidelobe_db": -3, "mask": mask}, gains(-6, 2))
    assert verdicts(summary) == ["undecided"] * 2
    assert all("not covered" in item["cannot_pass"] for item in summary["requirements"].values())


def test_what_is_covered_can_still_fail():
    mask = {"angle_deg": [-5, 40], "max_dbi": 20}
    assert verdicts(judged({"max_sidelobe_db": -20, "mask": mask}, gains(-6, 2))) == ["fail"] * 2


def test_an_unknown_level_decides_nothing_in_dbi():
    wanted = {
        "peak_gain_dbi": [-99, 99],
        "max_sidelobe_db": -12,
        "mask": {"angle_deg": 0, "max_dbi": 99},
    }
    summary = judged(wanted, gains().rename(columns={"gain_dbi": "gain_db"}))
    assert verdicts(summary) == ["undecided", "pass", "undecided"]


def test_a_map_holds_its_mask_all_round_and_its_offset_as_a_length(map_plan, map_simulation):
    mask = {"angle_deg": [0, 2], "min_dbi": 20}
    keys = {"requirements": {"max_pointing_offset_deg": 0.3, "mask": mask}}
    result = orbeam.reconstruct(map_plan, map_simulation.power, overrides=keys)
    items, truth = result.summary["requirements"], map_simulation.truth
    assert items["max_pointing_offset_deg"]["margin"] == pytest.approx(0.1, abs=0.02)
    least_dbi = truth["gain_dbi"][np.hypot(truth["angle_deg"], truth["off_cut_deg"]) <= 2].min()
    assert items["mask"]["margin"] == pytest.approx(least_dbi - 20, abs=0.4)
    assert "Against the mask" in result.html()


def test_every_way_to_write_a_mask_is_the_same_mask(tmp_path):
    columns = {
        "angle_deg": [-9, -3, 0, 3, 9],
        "max_dbi": [20, 25, NAN, 25, 20],
        "min_dbi": [NAN, NAN, 34, NAN, NAN],
    }
    table = pd.DataFrame(columns)
    table.to_csv(tmp_path / "mask.csv", index=False, sep=";")
    rows = [row.dropna().to_dict() for _, row in table[::-1].iterrows()]
    for given in (columns, rows, table, tmp_path / "mask.csv", {"file": tmp_path / "mask.csv"}):
        mask = example("tle", {"requirements.mask": given}).mask
        found = sorted((m.is_upper, m.angle_deg.tolist(), m.gain_dbi.tolist()) for m in mask)
        assert found == [(False, [0], [34]), (True, [-9, -3], [20, 25]), (True, [3, 9], [25, 20])]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("angle_deg,max_dbi\n2,20\n9,20\n-9,20\n", "line 4: the angles turn back"),
        ("angle_deg,min_dbi,max_dbi\n0,30,20\n", "line 2: min_dbi is 30, above max_dbi"),
        ("angle_deg,max_dbi\n200,20\n", "line 2: angle_deg is 200"),
        ("angle_deg,max_dbi\n2,high\n", "line 2: max_dbi is 'high'"),
        ("angle_deg,max_db\n2,-20\n", "min_dbi or max_dbi"),
    ],
)
def test_a_bad_mask_is_refused_with_its_line(tmp_path, text, words):
    (tmp_path / "mask.csv").write_text(text)
    with pytest.raises(orbeam.InputError, match=words):
        example("tle", {"requirements.mask": tmp_path / "mask.csv"})


@pytest.mark.parametrize(
    ("change", "verdict", "status"),
    [("max_sidelobe_db=-3", "pass", 0), ("max_sidelobe_db=-30", "fail", 4), ("", "undecided", 4)],
)
def test_strict_exits_4_unless_all_pass_and_still_writes(
    plan, simulation, tmp_path, change, verdict, status
):
    files = plan.save(tmp_path, report=False)[0], simulation.save(tmp_path)[0]
    setting = f"requirements.{change}" if change else "requirements="
    done = run("reconstruct", *files, "--set", setting, "--strict", "--no-report", "-o", tmp_path)
    assert done.exit_code == status
    assert json.loads((tmp_path / "summary.json").read_text())["verdict"] == verdict


def test_a_margin_has_its_metrics_own_interval(plan, simulation):
    keys = {"requirements.beamwidth_deg": [0, 2], "target.orbit_error": {"cross_km": 3}}
    summary = orbeam.reconstruct(plan, simulation.power, overrides=keys).summary
    item, width = summary["requirements"]["beamwidth_deg"], summary["metrics"]["beamwidth_deg"]
    assert [item["margin_low"], item["margin_high"]] == pytest.approx(
        [2 - width["high"], 2 - width["low"]]
    )


def test_a_reading_that_was_set_aside_withholds_only_the_verdict_that_it_would_change():
    table = gains()
    table.loc[32, "gain_dbi"] += 10
    summary = judged({"peak_gain_dbi": [29.8, 30.2], "max_pointing_offset_deg": 5}, table)
    assert summary["samples"]["spike"] == 1 and verdicts(summary) == ["undecided", "pass"]
    assert "set aside" in summary["requirements"]["peak_gain_dbi"]["cannot_pass"]


def test_nothing_passes_or_fails_on_a_fit_that_misses_its_readings():
    angle_deg = np.repeat(np.linspace(-6, 6, 15), 3)
    gain_dbi = 30 - angle_deg**2 / 4 + np.tile([-2.0, 0.0, 2.0], 15)
    table = pd.DataFrame({"angle_deg": angle_deg, "gain_dbi": gain_dbi})
    wanted = {"requirements": {"peak_gain_dbi": [0, 60], "beamwidth_deg": [0.1, 0.2]}}
    result = orbeam.fit(table, wanted | {"noise.gain_db": 0.05})
    assert verdicts(result.summary) == ["undecided"] * 2
    assert abs(result.summary["misfit"]["worst"][0]["miss_db"]) == pytest.approx(2, abs=0.5)
    assert "can't reproduce" in " ".join(result.warnings)
    honest = orbeam.fit(table, wanted | {"noise.gain_db": 1.7}).summary
    assert verdicts(honest) == ["pass", "fail"] and honest["misfit"] is None


def test_ripple_neither_fails_a_sidelobe_limit_nor_passes_it():
    angle_deg = np.linspace(-69, 69, 70)
    gain_dbi = -np.abs(angle_deg) / 10 + 0.6 * np.cos(angle_deg / 2)
    table = pd.DataFrame({"angle_deg": angle_deg, "gain_dbi": gain_dbi})
    summary = orbeam.fit(
        table, {"requirements.max_sidelobe_db": -10, "noise.gain_db": 0.05}
    ).summary
    assert verdicts(summary) == ["undecided"] and "peak_sidelobe_db" not in summary["metrics"]
