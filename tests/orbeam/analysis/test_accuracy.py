"""The accuracy of whole simulated campaigns."""

import numpy as np
import pandas as pd
import pytest

import orbeam
from tests.helpers import BAYES, example, held, mse_db


@pytest.mark.parametrize(
    ("changes", "offset_deg", "worst_db"),
    [
        ({}, 0, -70),
        ({}, 0.3, -67),
        ({"schedule.samples": 18}, 0, -59),
        ({"noise.gain_db": 0.1}, 0, -50),
    ],
)
def test_beats_the_paper_with_a_band_that_holds(changes, offset_deg, worst_db):
    plan = orbeam.plan(example("paper", {"model": None, "schedule.method": None} | changes))
    made = [orbeam.simulate(plan, seed=seed, pointing_offset_deg=offset_deg) for seed in range(13)]
    results = [orbeam.reconstruct(plan, each.power) for each in made]
    assert np.median(list(map(mse_db, results, made))) < worst_db
    assert 0.86 < np.mean(list(map(held, results, made))) < 0.995
    assert all(
        (r.pattern["power"] > 0).all() and (r.pattern["power_low"] >= 0).all() for r in results
    )


def test_floor_follows_the_radiometer_equation_and_receiver_noise_comes_off():
    changes = BAYES | {
        "noise": {"subtract_receiver_noise": True, "position_km": 0},
        "schedule.dwell_s": 0.5,
    }
    plan = orbeam.plan(example("tle", changes))
    made = orbeam.simulate(plan)
    result = orbeam.reconstruct(plan, made.power)
    snr = 10 ** ((plan.timeline["margin_db"] + 10) / 10)
    assert result.samples["floor"].to_numpy() == pytest.approx(1 / snr / np.sqrt(20e6 * 0.5))
    assert mse_db(result, made) < -70
    assert (
        mse_db(
            orbeam.reconstruct(
                plan, made.power, overrides={"noise.subtract_receiver_noise": False}
            ),
            made,
        )
        > -40
    )


def test_real_patterns(shared, tmp_path):
    for year in (2014, 2019):
        table = pd.read_csv(shared / f"data/patterns/s1a_{year}_IW2_VV_el.csv")
        table.assign(angle_deg=np.linspace(-8.8, 9.4, len(table))).to_csv(
            tmp_path / f"{year}.csv", index=False
        )
    changes = {
        "model": None,
        "schedule.method": None,
        "antenna.array": None,
        "antenna.sector_deg": [-8.8, 9.4],
        "noise.gain_db": 0.1,
    }
    for more in (
        {"schedule.samples": 32},
        {"schedule.samples": 16, "antenna.reference": str(tmp_path / "2014.csv")},
    ):
        plan = orbeam.plan(example("paper", changes | more))
        made = orbeam.simulate(plan, tmp_path / "2019.csv")
        result = orbeam.reconstruct(plan, made.power)
        miss_db = (result.pattern["gain_dbi"] - made.truth["gain_dbi"])[
            made.truth["power"] > 10**-2.5
        ]
        # This is a two-way pattern, whose notch at -0.8 deg is a cusp narrower than the samples'
        # spacing. No single field has that shape, so the 0.5 dB holds beside it, and 1 dB overall.
        beside = (made.truth["angle_deg"] + 0.5).abs()[miss_db.index] > 0.4
        assert np.sqrt(np.mean(miss_db[beside] ** 2)) < 0.5 and np.sqrt(np.mean(miss_db**2)) < 1
        assert held(result, made) > 0.8
        assert (result.samples["status"] == "used").all()


def test_negative_power_is_flagged_and_the_band_counts_truncation():
    plan = orbeam.plan(example("paper"))
    made = [orbeam.simulate(plan, seed=seed) for seed in range(8)]
    results = [orbeam.reconstruct(plan, each.power) for each in made]
    negative = next(r for r in results if r.summary["negative_points"])
    assert (negative.pattern["negative"] == (negative.pattern["power"] < 0)).all()
    assert negative.pattern["gain_dbi"][negative.pattern["negative"]].isna().all()
    assert "is negative" in " ".join(negative.warnings)
    assert np.mean(list(map(held, results, made))) > 0.85


@pytest.mark.parametrize(("basis", "terms", "worst_db"), [("legendre", 44, -40), ("pca", 22, -55)])
def test_other_bases(basis, terms, worst_db):
    changes = {
        "model": {"kind": "dct", "basis": basis, "terms": terms},
        "schedule.samples": terms + 4,
        "schedule.method": "greedy",
    }
    plan = orbeam.plan(example("tle", changes | {"noise": {"floor": 1e-4, "position_km": 0}}))
    made = orbeam.simulate(plan)
    assert mse_db(orbeam.reconstruct(plan, made.power), made) < worst_db
