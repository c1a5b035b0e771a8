"""Summaries name the attitude law, and say what the link could not tell."""

import re

import orbeam
from orbeam.reports.plan_words import windows_lines
from tests.helpers import example

QUICK = {"schedule.method": "greedy"}


def text_of(page):
    return re.sub(r'src="[^"]*"', "", page)


def test_every_summary_names_the_attitude_law():
    scenario = example("paper", QUICK | {"target.attitude": "geodetic"})
    found, plan = orbeam.opportunities(scenario), orbeam.plan(scenario)
    result = orbeam.reconstruct(plan, orbeam.simulate(plan).power)
    for made in (found, plan, result):
        assert "geodetic" in made.summary["attitude"]
        assert made.summary["margin_skipped"] is None
    for text in ("\n".join(windows_lines(found)), repr(plan), repr(result)):
        assert "Attitude: geodetic" in text
    assert "<th>Own margin" in plan.html()


def test_a_plan_with_no_margin_says_why():
    plan = orbeam.plan(example("paper", QUICK | {"link.bandwidth_mhz": None}))
    page = text_of(plan.html())
    assert "The margin screen was skipped: the link does not give bandwidth_mhz." in page
    assert "Margin<br>" not in page
    assert not re.search(r"\bnan\b", page, re.IGNORECASE)
