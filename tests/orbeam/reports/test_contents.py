"""What a reviewer needs is on the page, in order, and to no more digits than are known."""

import re

import numpy as np
import pytest

import orbeam
from orbeam.reports import words
from orbeam.reports.plan_words import plan_appendix
from tests.helpers import example
from tests.orbeam.reports.test_conditions import text_of


def in_order(page, *texts):
    places = [text_of(page).index(text) for text in texts]
    return places == sorted(places)


@pytest.mark.parametrize(
    ("value", "half", "text"),
    [
        (44.8541, 0.0236, "44.85 (44.83 to 44.88)"),
        (1.60612, 0.00131, "1.6061 (1.6048 to 1.6075)"),
        (81.3, 5.2, "81 (76 to 87)"),
        (-0.0004, 0.3, "0.0 (-0.4 to 0.3)"),
    ],
)
def test_an_interval_is_rounded_outward(value, half, text):
    assert words.interval({"value": value, "low": value - half, "high": value + half}) == text


def test_an_accuracy_is_rounded_up():
    found = [words.plus_minus(db) for db in (0.0741, 0.3, 0.121, 2.1, np.inf)]
    assert found == ["+/-0.08 dB", "+/-0.3 dB", "+/-0.13 dB", "+/-3 dB", "unbounded"]


def test_a_pattern_leads_with_its_verdict_and_keeps_the_method_for_the_appendix(result):
    page = result.html()
    assert in_order(page, "Verdict: PASS", "Accuracy: ±", "What it rests on", "Appendix", "MSE")
    assert in_order(page, "Appendix", "priors") and "MSE" not in repr(result)
    # Friis for 26 GHz over 482 to 491 km, with 1 W, 35 dBi at each end and 3 dB of loss.
    assert re.search(r"Free-space loss</td><td>174\.4 to 174\.6 dB", page)
    assert re.search(r"nominal peak</td><td>-77\.6 to -77\.4 dBm", page)
    assert re.search(r"elements 99902 .*epoch 2026-10-01T00:00:00Z, age 0\.0 to 0\.\d days", page)
    labels = result.figures()["gain"].axes[0].get_legend_handles_labels()[1]
    assert (
        sum(label.startswith("pass of") for label in labels) == result.samples["window"].nunique()
    )


def test_the_stated_accuracy_holds_the_band(result):
    top = result.pattern[result.pattern["relative_db"] > -3]
    widest_db = 10 * np.log10(
        np.max([top["power_high"] / top["power"], top["power"] / top["power_low"]])
    )
    assert result.summary["accuracy"][0] == {"within_db": 3, "band_db": pytest.approx(widest_db)}


def test_a_plan_leads_with_its_contacts_and_has_a_sky_for_each_station():
    plan = orbeam.plan(
        example(
            "ground", {"campaign.duration_h": 48, "schedule": {"samples": 12, "method": "greedy"}}
        )
    )
    assert in_order(
        plan.html(), "Predicted accuracy: ±", "Contacts", "<img", "latitude 68", "Appendix"
    )
    skies = plan.figures()["sky"].axes
    assert [axes.get_title("center") for axes in skies] == plan.scenario.names
    first = plan.timeline[plan.timeline["calibrator"] == "North"]
    chosen = next(line for line in skies[0].lines if line.get_label() == "chosen")
    assert np.allclose(np.degrees(chosen.get_xdata()), first["rx_azimuth_deg"])
    assert np.allclose(chosen.get_ydata(), first["rx_elevation_deg"])
    assert skies[0].get_theta_direction() == -1 and skies[0].get_theta_offset() == np.pi / 2


@pytest.mark.parametrize(
    ("changes", "applies"),
    [
        ({}, True),
        ({"schedule.method": "exchange"}, False),
        ({"schedule.criterion": "A"}, False),
        ({"schedule.min_gap_s": 120}, False),
    ],
)
def test_the_greedy_guarantee_is_stated_only_where_it_applies(changes, applies):
    plan = orbeam.plan(example("paper", changes))
    assert bool(plan.summary["greedy_guarantee"]) == applies
    assert any("63 %" in line for line in plan_appendix(plan)) == applies
    assert "63 %" not in repr(plan) and "efficien" not in repr(plan)
