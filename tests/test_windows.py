"""The sieve against brute force, window edges, screens, and the published cases."""

import numpy as np
import pytest
from helpers import CATALOG, case, example, mended_history, run
from hypothesis import given, settings
from hypothesis import strategies as st

import orbeam
from orbeam.inputs.orbit_files import read_catalog
from orbeam.inputs.source import Source
from orbeam.sampling import seconds
from orbits import screens
from orbits.arrays import angle_between_deg, dot, norm, unit
from orbits.attitude import DIRECTIONS, Lvlh, YawSteering, antenna_axes
from orbits.fleet import Fleet
from orbits.geometry import Pair, Receiver, Transmitter
from orbits.grid import EpochGrid
from orbits.kepler import KeplerOrbit
from orbits.link import Link
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.sieve import Sieve
from orbits.site import Site
from orbits.sun import sun_position_km
from orbits.windows import Screening

LINK = Link(2, 100, 35, 35, 0, 1, 2, 10)


def brute_force(screening):
    return np.flatnonzero(
        screening.passes_at(screening.grid.times_s(np.arange(screening.grid.count)))
    )


def random_orbit(rng):
    perigee_km, e = rng.choice([6600, 7000, 7500, 26000, 42164]), rng.choice([0, 0.01, 0.3, 0.72])
    return KeplerOrbit(
        0, perigee_km / (1 - e), e, rng.uniform(0, 180), *rng.uniform(0, 360, 3), rng.random() < 0.5
    )


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_sieve_equals_brute_force_on_random_pairs(seed):
    rng = np.random.default_rng(seed)
    target, kind = random_orbit(rng), rng.choice(["any", "close", "site"])
    nudged = {
        k: v + 10 ** rng.uniform(-4, 0)
        for k, v in vars(target).items()
        if k.endswith(("deg", "km"))
    }
    other = {
        "any": random_orbit(rng),
        "close": KeplerOrbit(**vars(target) | nudged),
        "site": Site(*rng.uniform(-80, 80, 2)),
    }[kind]
    grid = EpochGrid(0, 40000, rng.choice([3.0, 7.0, 45.0]))
    attitude = YawSteering() if rng.random() < 0.3 else Lvlh()
    # Aim where the other body really is at some time, so that there is something to lose.
    body = Pair(Transmitter(target, attitude, np.eye(3)), Receiver(other, LINK)).look(
        rng.uniform(0, 40000, 1)
    )
    boresight = (
        "nadir" if kind == "site" and rng.random() < 0.5 else tuple(body.sight_antenna_km[0])
    )
    width, range_km = 10 ** rng.uniform(0, 2.2), body.range_km[0]
    rules = [
        screens.Elevation(rng.uniform(0, 20)) if kind == "site" else screens.Clearance(100),
        screens.Range(range_km * rng.uniform(0, 1), range_km * rng.uniform(1, 3)),
        screens.Margin(rng.uniform(0, 20)),
        *rng.choice(
            [
                screens.Cone(high=width),
                screens.Sector(-width, width / 3),
                screens.OffCut(-width / 9, width),
                screens.RadialSector(width / 4, width),
            ],
            2,
        ),
    ]
    screening = Screening(
        Pair(
            Transmitter(target, attitude, antenna_axes(boresight, (0.3, 1, 0.1))),
            Receiver(other, LINK),
        ),
        rules,
        grid,
    )
    assert np.array_equal(screening.passing().epoch, brute_force(screening))


@pytest.mark.parametrize(
    ("target", "changes"),
    [
        (62261, {}),
        (
            62261,
            {"antenna.boresight": "zenith", "screening.range_km": None, "link.tx_power_w": 1e5},
        ),
        (29486, {"screening.range_km": None, "link.tx_power_w": 1e5, "screening.max_cone_deg": 5}),
    ],
)
def test_sieve_equals_brute_force_on_the_catalogue(shared, target, changes):
    scenario = case(
        "search",
        changes | {"target.orbit.id": target, "campaign.step_s": 2, "campaign.duration_h": 8},
    )
    orbits = [Sgp4Orbit(sets) for sets in read_catalog(Source.read(CATALOG)).objects()]
    rng = np.random.default_rng(target)
    records = [orbit.records[0] for orbit in orbits]
    kinds = [
        np.flatnonzero([r.ecco > 0.2 for r in records]),
        np.flatnonzero([abs(r.a - 6.61) < 0.02 for r in records]),
        np.argsort([r.altp for r in records])[:16],
        np.arange(len(records)),
    ]
    sample = [
        orbits[i]
        for kind, n in zip(kinds, (8, 8, 16, 60), strict=True)
        for i in rng.choice(kind, n, replace=False)
    ]
    grid = scenario.grid
    found = scenario.screening(
        Receiver(Fleet(sample, grid.start_s, grid.end_s), scenario.link)
    ).passing()
    for index, orbit in enumerate(sample):
        expected = brute_force(scenario.screening(Receiver(orbit, scenario.link)))
        assert np.array_equal(found.epoch[found.owner == index], expected), orbit.sets[0].name
    assert len(found.epoch)


def test_sieve_follows_changes_of_element_set(shared, tmp_path):
    (tmp_path / "history").write_text(mended_history())
    orbit = {"file": str(tmp_path / "history"), "id": 1749}
    changes = {
        "campaign.start": "2010-05-07T00:00:00Z",
        "campaign.duration_h": 96,
        "target.orbit": orbit,
    }
    screening = example("ground", changes | {"campaign.step_s": 5}).screenings[1]
    assert len(expected := brute_force(screening))
    assert np.array_equal(screening.passing().epoch, expected)


def test_paper_case(shared):
    found = orbeam.opportunities(case("paper"))
    assert (found.summary["epochs"], len(found.candidates)) == (2881, 276)
    assert np.round(found.summary["angle_deg"], 2).tolist() == [-8.84, 9.44]
    assert np.round(found.summary["range_km"], 1).tolist() == [340.3, 912.8]
    for words in ("4.4 to 5.1 deg off the cut", "within 4.9 h", "uncovered"):
        assert words in " ".join(found.warnings)
    assert found.candidates.drop(columns="calibrator").equals(
        orbeam.opportunities(example("paper")).candidates.drop(columns="calibrator")
    )


def test_swarm_case(shared):
    found = orbeam.opportunities(case("swarm"))
    assert (len(found.candidates), len(found.windows)) == (5719, 66)
    assert found.rejections.set_index("screen")["left"]["link margin"] == 6016
    assert "1.1 deg" in " ".join(found.warnings)
    screening = found.scenario.screenings[0]
    examined = (
        Sieve(screening.pair, screening.screens, screening.grid).undecided(0, 172800).epochs()[1]
    )
    assert len(examined) < 7000
    for edge, outward in (("start_utc", -1), ("end_utc", 1)):
        edges_s = seconds(found.windows[edge])
        assert screening.passes_at(edges_s).all()
        assert not screening.passes_at(edges_s + outward * 0.0016).any()


def test_short_passes_are_those_that_a_finer_step_finds():
    changes = {"campaign.duration_h": 48, "schedule.dwell_s": 0, "antenna.sector_deg": [0, 30]}
    coarse, fine = (
        orbeam.opportunities(example("ground", changes | {"campaign.step_s": s}))
        for s in (300, 0.5)
    )
    assert len(coarse.short_passes) > 2
    assert len(coarse.short_passes) + len(coarse.windows) == len(fine.windows)
    for start_s in seconds(coarse.short_passes["start_utc"]):
        assert np.abs(seconds(fine.windows["start_utc"]) - start_s).min() < 0.003
    assert "would catch them" in " ".join(coarse.warnings)


def test_whole_dwell_passes():
    scenario = example("tle", {"schedule.dwell_s": 90})
    found = orbeam.opportunities(scenario)
    across_s = (found.utc_s[:, None] + np.linspace(-45, 45, 41)).ravel()
    assert scenario.screenings[0].passes_at(across_s).all()
    assert len(found.utc_s) < len(orbeam.opportunities(example("tle")).utc_s) - 200


@pytest.mark.parametrize(
    "rule",
    [
        {"max_doppler_khz": 0.5},
        {"min_sun_angle_deg": 80},
        {"sunlight": "eclipse"},
        {"sunlight": "sunlit"},
        {"max_smear_deg": 0.015},
        {"max_off_cut_deg": 0.03},
    ],
)
def test_optional_screens(rule):
    base = {
        "target.orbit": {"altitude_km": 550, "inclination_deg": 50.0},
        "calibrator.0.orbit": {"altitude_km": 550, "inclination_deg": 50.6, "phase_deg": 4.0},
    }
    every = orbeam.opportunities(example("tle", base))
    ((key, limit),) = rule.items()
    kept = np.isin(
        every.utc_s, orbeam.opportunities(example("tle", base | {f"screening.{key}": limit})).utc_s
    )
    look = every.scenario.screenings[0].pair.look(every.utc_s)
    sun = unit(sun_position_km(every.utc_s, "GCRF"))
    shaded = (dot(look.target_km, sun) < 0) & (norm(np.cross(look.target_km, sun)) < 6378.137)
    closing_khz = np.abs(look.later(0.5).range_km - look.later(-0.5).range_km) / 299792.458 * 26e6
    expected = {
        "max_doppler_khz": lambda: closing_khz <= limit,
        "min_sun_angle_deg": lambda: angle_between_deg(-look.sight_km, sun) >= limit,
        "sunlight": lambda: shaded == (limit == "eclipse"),
        "max_smear_deg": lambda: 2 * np.abs(look.angle_rate_deg_s) <= limit,
        "max_off_cut_deg": lambda: np.abs(look.angles_deg[:, 1]) <= limit,
    }[key]()
    assert 0 < kept.sum() < len(kept)
    # They differ only where a limit is crossed within the 2 s dwell.
    assert np.mean(kept == expected) > 0.99


def test_yaw_steering_turns_x_toward_the_sun():
    utc_s = 1.79e9 + np.linspace(0, 6000, 30)
    position_km, velocity_km_s = KeplerOrbit(0, 7000, inclination_deg=50).states(utc_s, "GCRF")
    x, y, z = YawSteering().axes(utc_s, "GCRF", position_km, velocity_km_s).swapaxes(0, 1)
    sun = unit(sun_position_km(utc_s, "GCRF") - position_km)
    assert z == pytest.approx(unit(position_km))
    assert dot(y, sun) == pytest.approx(0, abs=1e-9)
    assert (dot(x, sun) > 0).all()
    assert np.cross(x, y) == pytest.approx(z)


def test_antenna_axes_are_right_handed():
    expected = [DIRECTIONS["nadir"], DIRECTIONS["ahead"], DIRECTIONS["right"]]
    assert antenna_axes("nadir", (1, 0, 0.4)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("target", "calibrator", "cause"),
    [
        (43477, 43476, "hardly moves"),
        (43476, 43477, "behind the antenna"),
        (31698, 36605, "too close"),
    ],
)
def test_hopeless_pairs_get_their_cause(shared, tmp_path, target, calibrator, cause):
    changes = [
        f"target.orbit.id={target}",
        f"calibrator.0.orbit.id={calibrator}",
        "campaign.step_s=20",
    ]
    done = run(
        "plan", shared / "cases/swarm.toml", "-o", tmp_path, *(f"--set={c}" for c in changes)
    )
    assert done.exit_code == 3
    assert cause in done.stderr
    assert cause == "hardly moves" or (
        "nearest miss" in done.stderr and "rejected by" in done.stderr
    )
    assert not list(tmp_path.iterdir())


def test_old_and_decayed_elements_are_reported(shared):
    assert "is old" in " ".join(
        orbeam.opportunities(example("tle", {"campaign.start": "2026-11-01"})).warnings
    )
    orbit = {"file": str(shared / "data/tle/celestrak_decaying_2026-04.tle"), "id": 23937}
    with pytest.raises(orbeam.NoAnswerError, match="has decayed"):
        orbeam.plan(example("tle", {"calibrator.0.orbit": orbit}))
