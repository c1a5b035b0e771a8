"""The command line, the exports under independent parsers, and the reports in a browser."""

import csv
import json
import os
import subprocess
import sys

import czml3
import pandas as pd
import pytest
import vobject
from helpers import BAYES, EXAMPLES, example, run
from playwright.sync_api import sync_playwright

import orbeam
from orbeam.cli import main
from orbeam.exports.files import write_files

NAMES = ["<b>x</b>", "=1+1", 'a, "b";\nc $\\x$']


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A campaign whose satellites have awkward names, with its files."""
    orbit = {"tle": example("tle").settings.calibrator[0].orbit.tle}
    changes = {
        "target.name": NAMES[0],
        "calibrator": [{"name": name, "orbit": orbit} for name in NAMES],
    }
    plan = orbeam.plan(
        example(
            "tle",
            BAYES
            | changes
            | {"campaign.duration_h": 1, "schedule.min_gap_s": 200, "schedule.samples": 27},
        )
    )
    folder = tmp_path_factory.mktemp("hostile")
    plan.save(folder)
    orbeam.simulate(plan).save(folder)
    orbeam.reconstruct(folder / "plan.json", folder / "power.csv").save(folder)
    assert set(plan.timeline["calibrator"]) == set(NAMES)
    return plan, folder


def test_csv_and_json_keep_names_as_text(hostile):
    plan, folder = hostile
    for name in ("timeline", "tracking", "power", "samples"):
        with (folder / f"{name}.csv").open(newline="") as stream:
            rows = list(csv.DictReader(stream))
        assert {row["calibrator"] for row in rows} == {NAMES[0], "'=1+1", NAMES[2]}
        assert all(row["time_utc"].endswith("Z") for row in rows)
    assert [
        row["calibrator"] for row in json.loads((folder / "timeline.json").read_text())
    ] == plan.timeline["calibrator"].tolist()


def test_tracking_spans_each_dwell(hostile):
    plan, folder = hostile
    table = pd.read_csv(folder / "tracking.csv", parse_dates=["time_utc"]).groupby("sample")
    assert table["time_utc"].min().tolist() == plan.timeline["start_utc"].tolist()
    assert table["time_utc"].max().tolist() == plan.timeline["end_utc"].tolist()
    assert table["doppler_hz"].mean().to_numpy() == pytest.approx(
        plan.timeline["doppler_hz"], abs=0.1
    )


def events(path):
    return {event.uid.value: event for event in vobject.readOne(path.read_text()).vevent_list}


def test_calendar(hostile):
    plan, folder = hostile
    for event, row in zip(
        events(folder / "timeline.ics").values(), plan.timeline.itertuples(), strict=True
    ):
        assert (event.dtstart.value, event.dtend.value) == (row.start_utc, row.end_utc)
        assert event.summary.value == f"{row.calibrator} measures {NAMES[0]}"


def test_a_replan_keeps_uids_and_cancels_what_it_drops(tmp_path):
    calendars = []
    for samples in (20, 15):
        orbeam.plan(example("tle", BAYES | {"schedule.samples": samples})).save(
            tmp_path, report=False
        )
        calendars.append(set(events(tmp_path / "timeline.ics")))
    cancelled = events(tmp_path / "cancelled.ics")
    assert calendars[1] < calendars[0] and set(cancelled) == calendars[0] - calendars[1]
    assert all((e.status.value, e.sequence.value) == ("CANCELLED", "1") for e in cancelled.values())


def test_czml(hostile):
    packets = json.loads((hostile[1] / "timeline.czml").read_text())
    assert len(czml3.Document.model_validate({"packets": packets}).packets) == 2 + 3 + 27
    assert packets[1]["label"]["text"] == NAMES[0]
    assert not any("<b>" in packet.get("description", "") for packet in packets)
    assert sum(x**2 for x in packets[1]["position"]["cartesian"][1:4]) ** 0.5 == pytest.approx(
        6.93e6, rel=0.01
    )


def test_reports_load_offline_without_errors(chromium, hostile, map_plan, map_result, tmp_path):
    pages = [
        hostile[1] / "plan.html",
        hostile[1] / "pattern.html",
        map_plan.save(tmp_path)[-1],
        map_result.save(tmp_path)[-1],
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for path in pages:
            page, problems = browser.new_page(viewport={"width": 1280, "height": 800}), []
            page.on(
                "request",
                lambda r, found=problems: (
                    r.url.startswith(("file:", "data:")) or found.append(r.url)
                ),
            )
            page.on("console", problems.append)
            page.on("pageerror", problems.append)
            page.goto(path.as_uri())
            widths = page.eval_on_selector_all("img", "images => images.map(i => i.naturalWidth)")
            assert not problems and len(widths) >= 3 and all(widths)
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert page.locator("b").count() == 0 and orbeam.__version__ in page.inner_text("body")
            assert (NAMES[0] in page.inner_text("h1")) == (path.parent == hostile[1])
        browser.close()


def test_figures_and_notebook_display(result, tmp_path):
    for kind, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        result.save(tmp_path, report=False, figures=kind)
        assert (tmp_path / f"pattern-gain.{kind}").read_bytes().startswith(start)
    assert "<iframe" in result._repr_html_() and "Peak gain" in repr(result)


def test_campaign_by_commands(tmp_path):
    assert run("init", "paper", "-o", tmp_path).exit_code == 0
    scenario, plan = tmp_path / "paper.toml", tmp_path / "plan.json"
    for words in (
        ["windows", scenario],
        ["plan", scenario],
        ["simulate", plan],
        ["reconstruct", plan, tmp_path / "power.csv"],
    ):
        done = run(*words, "-o", tmp_path, "--no-report")
        assert done.exit_code == 0 and "Next:" in done.stdout
        assert "warning" not in done.stdout and "\x1b" not in done.output
        assert (
            str(tmp_path)
            in json.loads(run(*words, "-o", tmp_path, "--no-report", "--json").stdout)["files"][0]
        )
        assert run(*words, "-o", tmp_path, "--no-report", "--quiet").stdout == ""
    columns = {
        "candidates": "time_utc calibrator angle_deg off_cut_deg range_km margin_db",
        "timeline": (
            "time_utc calibrator angle_deg off_cut_deg range_km margin_db start_utc end_utc "
            "doppler_hz angle_rate_deg_s rx_azimuth_deg rx_elevation_deg"
        ),
        "pattern": "angle_deg power power_low power_high gain_dbi covered",
    }
    for name, wanted in columns.items():
        assert set(wanted.split()) <= set(pd.read_csv(tmp_path / f"{name}.csv"))
    assert not list(tmp_path.glob("*.html"))
    assert "obeys every rule" in run("score", scenario, tmp_path / "timeline.csv").stdout
    study = run("study", scenario, "--samples=24", "--trials=1", "--jobs=1", "-o", tmp_path)
    assert "24 samples by" in study.stdout and (tmp_path / "study.png").exists()


def test_nothing_of_the_users_is_overwritten(tmp_path, plan, simulation, result):
    plan.save(tmp_path, report=False)
    result.save(tmp_path, report=False)
    (tmp_path / "power.csv").write_text("time_utc,power_dbm\n")
    (tmp_path / "tle.toml").write_text("# my edits")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for words in (
        ["init"],
        ["simulate", tmp_path / "plan.json"],
        ["reconstruct", EXAMPLES / "tle.toml", tmp_path / "samples.csv", "--no-report"],
    ):
        done = run(*words, "-o", tmp_path)
        assert done.exit_code == 2 and "another folder" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failed_write_changes_nothing(tmp_path):
    def failing():
        yield "half"
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(orbeam.InputError, match="No space left"):
        write_files(tmp_path, {"a": "new", "b": failing()}, [])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_help_has_examples_and_loads_nothing_heavy():
    for name in main.commands:
        assert f"  orbeam {name}" in run(name, "--help").stdout.partition("Example")[2]
    assert orbeam.__version__ in run("--version").stdout
    code = (
        "import sys, orbeam.cli; print({'numpy', 'pandas', 'pydantic', 'matplotlib'} & "
        "set(sys.modules))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ
        ).stdout
        == "set()\n"
    )


def test_errors_as_json():
    done = run("plan", "missing.toml", "--json")
    assert done.exit_code == json.loads(done.stdout)["exit_status"] == 2
