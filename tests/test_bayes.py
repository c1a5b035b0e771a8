"""The Bayesian estimator: accuracy, honest bands, noise, outliers and metrics."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import BAYES, example, held, log_at, mse_db

import orbeam
from reconstruction.antennas import Aperture, PhasedArray
from reconstruction.bayes import fit_bayes
from reconstruction.domain import Domain
from reconstruction.mixture import Mixture
from reconstruction.outliers import clipped
from reconstruction.samples import Noise, Samples

DOMAIN = Domain("cut", ((-10, 10),), 201)
ARRAY = PhasedArray(DOMAIN, (64, 1), (0.5, 0.5), 0.1, 0.1, 0.15)


def observe(pattern, count, noise, rng, floor=1e-4, **known):
    samples = Samples.at(np.linspace(-10, 10, count)[:, None], floor, noise, **known)
    angles_deg = DOMAIN.angles_deg(samples.points) + samples.angle_errors_deg(rng)
    return replace(samples, power=samples.with_noise(pattern(angles_deg), rng))


def judge(fit, pattern):
    true = DOMAIN.profile(pattern, DOMAIN.grid)
    return 10 * np.log10(np.mean((fit.power - true) ** 2)), np.mean(
        (fit.low <= true) & (true <= fit.high)
    )


def broad(angles_deg):
    return 0.05 + np.exp(-((angles_deg[:, 0] / 4) ** 2))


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


@pytest.mark.parametrize(
    "noise",
    [Noise(pass_gain_db=0.3, gain_db=0.02), Noise(pointing_deg=0.03), Noise(position_km=0.2)],
    ids=["pass", "pointing", "position"],
)
def test_each_noise_source_is_in_the_band_and_the_budget(noise):
    rng, coverages = np.random.default_rng(0), []
    for _ in range(10):
        pattern = ARRAY.draw(rng)
        fit = fit_bayes(
            DOMAIN,
            [ARRAY],
            observe(pattern, 45, noise, rng, window=np.arange(45) % 5, range_km=np.full(45, 400.0)),
        )
        coverages.append(judge(fit, pattern)[1])
    budget = fit.budget()
    assert np.mean(coverages) > 0.85
    assert max(budget, key=budget.get) == next(
        n
        for n in ("pass_gain", "pointing", "position")
        if any(k.startswith(n) and v for k, v in vars(noise).items())
    )
    assert sum(budget.values()) == pytest.approx(np.mean(fit.deviation**2), rel=0.1)


@pytest.mark.parametrize(
    "wrong", [PhasedArray(DOMAIN, (96, 1), (0.5, 0.5)), Aperture(DOMAIN, (8.0,))]
)
def test_a_wrong_prior_does_not_bias(wrong):
    rng = np.random.default_rng(0)
    patterns = [ARRAY.draw(rng).steered(np.array([2.5, 0])) for _ in range(4)]
    errors_db, coverages = np.transpose(
        [judge(fit_bayes(DOMAIN, [wrong], observe(p, 44, Noise(0.05), rng)), p) for p in patterns]
    )
    assert errors_db.max() < -42
    assert coverages.mean() > 0.85


def test_outliers_are_found_and_do_not_bend_the_fit():
    rng, worse_db = np.random.default_rng(0), []
    for _ in range(5):
        pattern = ARRAY.draw(rng)
        clean = observe(pattern, 48, Noise(), rng)
        hit = rng.choice(np.flatnonzero(clean.power[3:-3] > 3e-3) + 3, 3, replace=False)
        power = clean.power.copy()
        power[hit] *= [10, 0.1, 10]
        fit = fit_bayes(DOMAIN, [ARRAY], replace(clean, power=power))
        assert set(np.flatnonzero(~fit.kept)) == set(hit)
        assert np.sign(fit.z[hit]).tolist() == [1, -1, 1]
        worse_db.append(
            judge(fit, pattern)[0] - judge(fit_bayes(DOMAIN, [ARRAY], clean), pattern)[0]
        )
    assert np.median(worse_db) < 3


def test_unstated_noise_is_reported_and_widens_the_band():
    rng = np.random.default_rng(0)
    patterns = [ARRAY.draw(rng) for _ in range(4)]
    fits = [
        fit_bayes(DOMAIN, [ARRAY], replace(observe(p, 70, Noise(0.3), rng), noise=Noise(0.03)))
        for p in patterns
    ]
    assert np.mean([judge(*each)[1] for each in zip(fits, patterns, strict=True)]) > 0.85
    assert all(fit.noise_ratio > 3 and fit.kept.mean() > 0.95 for fit in fits)
    assert np.mean([fit.details["unstated_noise"]["gain_db"] for fit in fits]) == pytest.approx(
        0.3, rel=0.2
    )


def test_long_log_with_strong_noise_keeps_its_level_and_drops_spikes():
    rng = np.random.default_rng(0)
    samples = observe(broad, 30000, Noise(2.0), rng)
    samples.power[::300] *= 1000
    fit = fit_bayes(DOMAIN, [], samples)
    assert not fit.kept[::300].any() and (~fit.kept).sum() < 103
    # The mean in linear power would be 0.46 dB high.
    assert np.abs(10 * np.log10(fit.power / broad(DOMAIN.grid))).mean() < 0.08


def test_leave_one_out_equals_a_refit():
    samples = observe(broad, 25, Noise(), np.random.default_rng(0), floor=0.01)
    fit = Mixture(DOMAIN, [], samples).best
    others = np.delete(np.arange(25), 9)
    refit = type(fit.posterior)(fit.prior, fit.parameters, fit.data[others])
    assert fit.leave_one_out()[0][9] == pytest.approx(refit.mean(samples.points[9:10])[0], rel=1e-4)


def test_clipping_is_told_from_rounding():
    gain_db = np.round(-(np.linspace(-3, 3, 2000) ** 2) * 2) / 2
    assert not clipped(gain_db).any()
    assert np.array_equal(clipped(np.minimum(gain_db, -4)), gain_db >= -4)


def test_metrics_of_a_uniform_array():
    changes = {
        "antenna.array": {"elements": 64},
        "noise": {"floor": 1e-5},
        "schedule.method": "greedy",
    }
    plan = orbeam.plan(example("tle", changes))
    log = orbeam.simulate(plan, pointing_offset_deg=0.25).power
    metrics = orbeam.reconstruct(plan, log.assign(power_w=log["power_w"] / 2)).summary["metrics"]
    # The textbook values of a line 32 wavelengths long; a loss of gain is a result.
    expected = {
        "peak_gain_dbi": 35 - 3.0103,
        "pointing_offset_deg": 0.25,
        "beamwidth_deg": np.degrees(0.886 / 32),
        "peak_sidelobe_db": -13.254,
    }
    for name, value in expected.items():
        assert metrics[name]["low"] <= metrics[name]["value"] <= metrics[name]["high"]
        assert metrics[name]["value"] == pytest.approx(value, abs=0.01)
    orders = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
    nulls_deg = [null["angle_deg"]["value"] for null in metrics["nulls"]]
    assert [angle for angle in nulls_deg if abs(angle) < 8] == pytest.approx(
        0.25 + np.degrees(np.arcsin(orders / 32)), abs=0.01
    )


def test_metrics_are_left_out_with_a_reason():
    scenario = example("tle", {"antenna.array": None, "antenna.sector_deg": [2, 10]})
    result = orbeam.reconstruct(
        scenario, log_at(scenario, orbeam.opportunities(scenario).utc_s[::60], broad)
    )
    assert "peak_gain_dbi" not in result.summary["metrics"]
    assert "edge of the data" in result.summary["metrics_omitted"]["peak_gain_dbi"]


def test_difference_from_the_reference(tmp_path):
    angles_deg = np.linspace(-12, 12, 241)[:, None]
    pd.DataFrame({"angle_deg": angles_deg[:, 0], "power": broad(angles_deg)}).to_csv(
        tmp_path / "r.csv", index=False
    )
    scenario = example("tle", {"antenna.array": None, "antenna.reference": str(tmp_path / "r.csv")})

    def dented(at):
        return broad(at) * 10 ** (-0.1 * np.exp(-((at[:, 0] - 5) ** 2)))

    result = orbeam.reconstruct(
        scenario, log_at(scenario, orbeam.opportunities(scenario).utc_s[::70], dented)
    )
    table = result.pattern.set_index(result.pattern["angle_deg"].round(2))
    assert table["difference_db"][5.0] == pytest.approx(-1, abs=0.1)
    assert table["significant"][5.0] and not table["significant"][-3.0]
    assert any(
        low < 5 < high for low, high in result.summary["reference"]["significant_ranges_deg"]
    )


def test_floor_follows_the_radiometer_equation_and_receiver_noise_comes_off():
    changes = BAYES | {"noise": {"subtract_receiver_noise": True}, "schedule.dwell_s": 0.5}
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
        assert np.sqrt(np.mean(miss_db**2)) < 0.5
        assert held(result, made) > 0.8
