from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orbeam
from orbeam.inputs.columns import seconds
from orbeam.inputs.power_log import LogOptions
from orbeam.measuring.measurements import gather
from orbeam.planning.audit import violations
from orbeam.planning.availability import Availability
from orbeam.planning.rules import MOUNT_AXES, rules_for
from orbits.census import take_census
from scheduler.constraints import Handover, Ledger
from scheduler.packing import pack
from tests.helpers import broad, example, log_at

NONE = np.empty(0)
LIMITS = {"max_azimuth_rate_deg_s": 2, "max_elevation_rate_deg_s": 0.5}


def overhead(dwell_s=1, **site):
    """One pass, which comes within 4 deg of the zenith and then crosses north."""
    changes = {
        "campaign.duration_h": 0.3,
        "campaign.step_s": 1,
        "calibrator": [
            {"name": "Dish", "site": {"latitude_deg": 36.2, "longitude_deg": 21.7} | site}
        ],
        "schedule": {"samples": 12, "dwell_s": dwell_s, "method": "greedy"},
    }
    return example("ground", changes)


def pass_s(scenario):
    return scenario.grid.start_s + np.arange(500.0, 700)


def faults(scenario, utc_s, spans_s=None):
    return violations(scenario, np.array(utc_s), np.zeros(len(utc_s), dtype=int), NONE, spans_s)


@pytest.mark.parametrize("dwell_s", [0, 4])
def test_a_plan_keeps_each_axis_within_its_rate(dwell_s):
    def fastest(scenario):
        utc_s = seconds(orbeam.plan(scenario).timeline["time_utc"])
        within_s = np.linspace(-1, 1, 21) * max(dwell_s / 2, 0.01)
        look = scenario.screenings[0].pair.look(np.unique(utc_s[:, None] + within_s))
        angles_deg = np.unwrap([look.rx_azimuth_deg, look.rx_elevation_deg], period=360)
        return (np.abs(np.diff(angles_deg)) / np.diff(look.utc_s)).max(axis=1)

    assert (fastest(overhead(dwell_s)) > [2.2, 0.52]).all()
    assert (fastest(overhead(dwell_s, **LIMITS)) <= [2.002, 0.5005]).all()


@pytest.mark.parametrize("dwell_s", [0, 4])
def test_the_scheduler_and_the_audit_agree_on_pairs_of_dwells(dwell_s):
    scenario = overhead(dwell_s, max_azimuth_rate_deg_s=2)
    screening, utc_s = scenario.screenings[0], pass_s(scenario)[::9]
    look = screening.pair.look(utc_s)
    utc_s = utc_s[screening.dwell_passes(look, screening.passes_at(utc_s))]
    rules = rules_for(scenario, utc_s, np.zeros(len(utc_s), dtype=int), NONE)
    pairs = [(a, b) for a in range(0, len(utc_s), 2) for b in range(1, len(utc_s), 2)]
    allowed = [Ledger(len(utc_s), rules, [a]).is_free(b) for a, b in pairs]
    assert allowed == [not faults(scenario, utc_s[[a, b]]) for a, b in pairs]
    assert 0 < sum(allowed) < len(pairs)


def test_the_audit_follows_a_dwell_over_its_own_span():
    scenario = overhead(max_azimuth_rate_deg_s=2)
    at_s = pass_s(scenario)[:1]
    assert not faults(scenario, at_s)
    (fault,) = faults(scenario, at_s, (at_s - 1, at_s + 150))
    assert "azimuth rate" in fault


def test_rows_recorded_in_the_keyhole_are_kept():
    scenario = overhead(**LIMITS)
    found = gather(scenario, log_at(scenario, pass_s(scenario), broad), LogOptions())
    assert len(found.samples) == found.rows
    assert found.samples["window"].nunique() == 1


def test_after_measured_samples_the_mount_gets_time_for_half_a_turn():
    scenario = overhead(max_azimuth_rate_deg_s=2)
    utc_s = pass_s(scenario)
    earlier = gather(scenario, log_at(scenario, utc_s[:1], broad), LogOptions()).samples
    free = Availability(scenario, utc_s, np.zeros(len(utc_s), dtype=int), earlier)
    assert utc_s[free.open[0]] - utc_s[0] == 90 + 1


def test_a_fixed_antenna_has_no_mount():
    site = {"latitude_deg": 0, "longitude_deg": 0} | LIMITS
    ends = {
        "target": {"site": site},
        "calibrator": [{"orbit": {"altitude_km": 700, "inclination_deg": 50}}],
    }
    with pytest.raises(orbeam.InputError, match=r"target\.site\.max_azimuth_rate_deg_s = 2"):
        example("ground", ends)


def axis(time_s, angle_deg, rate=1.0):
    count, look = len(time_s), SimpleNamespace(rx_azimuth_deg=np.array(angle_deg, dtype=float))
    rows = np.array(time_s, dtype=float), np.zeros(count, dtype=int)
    none, direction = np.zeros(count), MOUNT_AXES["max_azimuth_rate_deg_s"](look)
    return Handover(
        "axis", *rows, 180 / rate, none, none, np.full(count, rate), direction, direction
    )


@given(st.integers(0, 359), st.integers(-180, 180), st.integers(1, 200))
@settings(max_examples=50)
def test_an_axis_turns_the_short_way_through_north(start_deg, turn_deg, gap_s):
    rule = axis([0, gap_s], [start_deg, (start_deg + turn_deg) % 360])
    assert (1 in rule.conflicts(0)) == (0 in rule.conflicts(1)) == (abs(turn_deg) > gap_s)
    assert 1 not in axis([0, gap_s], [0, 180], np.inf).conflicts(0)


def test_packing_gives_up_the_earliest_row_if_the_mount_cannot_leave_it():
    assert pack(3, [axis([0, 1, 2], [90, 0, 0])], [], 2) == ([1, 2], True)


def test_a_horizon_is_counted_and_travels_with_the_plan(tmp_path):
    mask = tmp_path / "mask.csv"
    mask.write_text("azimuth_deg,elevation_deg\n0,0\n180,0\n180,70\n360,70\n")
    plan = orbeam.plan(overhead(horizon=str(mask), refraction=True))
    west = plan.timeline["rx_azimuth_deg"] > 180
    assert (plan.timeline["rx_elevation_deg"][west] >= 70).all()
    assert plan.timeline["rx_elevation_deg"][~west].min() < 60
    tallies = take_census(plan.scenario.screenings[0]).tallies
    assert {tally.screen.name: tally.rejected for tally in tallies}["horizon"] > 0
    plan.save(tmp_path / "out")
    mask.unlink()
    assert orbeam.load_plan(tmp_path / "out/plan.json").scenario.trajectory_of(
        0
    ) == plan.scenario.trajectory_of(0)


def test_pairs_in_the_scenario_are_checked_and_a_lone_obstacle_is_queried():
    with pytest.raises(orbeam.InputError, match=r"site\.horizon.*azimuth 80 follows 90"):
        overhead(horizon=[[0, 5], [90, 5], [80, 5], [180, 5]])
    assert "from azimuth 120 round to 100" in str(overhead(horizon=[[100, 20], [120, 20]]).warnings)
