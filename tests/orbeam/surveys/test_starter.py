"""`orbeam init` from a catalogue, and the mounting that is suggested when no epoch passes."""

import re
import tomllib

import numpy as np
import pytest

import orbeam
from tests.helpers import CATALOG, example, run


def init(folder, *ends, catalog=CATALOG):
    return run("init", "--catalog", catalog, "--frequency-ghz", 2.2, "-o", folder, *ends)


@pytest.mark.parametrize(
    ("ends", "boresight"),
    [
        (("--target", 39453, "--calibrator", "swarm a"), "behind"),
        (("--target", 39452, "--calibrator", 39453), "ahead"),
        (("--target", 25544, "--site", "-33.9,18.4"), "nadir"),
    ],
)
def test_real_ends_plan_with_no_edit_and_no_warning(shared, tmp_path, ends, boresight):
    assert init(tmp_path, *ends).exit_code == 0
    text = (tmp_path / "scenario.toml").read_text()
    for key in ("start", "step_s", "boresight", "shape", "sector_deg"):
        assert re.search(rf"(?m)^{key} = .*# suggestion", text)
    assert tomllib.loads(text)["antenna"]["boresight"] == boresight
    plan = orbeam.plan(
        orbeam.load_scenario(tmp_path / "scenario.toml", {"schedule.method": "greedy"})
    )
    assert len(plan.timeline) == 24 and not plan.warnings
    assert 0 < plan.scenario.target.trajectory.age_s(np.array([plan.scenario.grid.start_s])) < 1e5


def test_a_geostationary_target_gets_a_scan(shared, tmp_path):
    assert "orbeam scan" in init(tmp_path, "--target", 45027, "--site", "45,8").stdout
    assert orbeam.scan(tmp_path / "scenario.toml").summary["scan"]["kind"] == "cross"


@pytest.mark.parametrize(
    ("ends", "status", "words"),
    [
        (("--target", 25544, "--site", "85,0"), 3, "don't see each other"),
        (("--target", 25544, "--site", "145,0"), 2, "latitude_deg = 145"),
        (("--target", 25544, "--site", "45"), 2, "LAT,LON"),
        (("--target", 25544), 2, "one of --calibrator and --site"),
        (("--target", 25544, "--calibrator", "ISS (ZARYA)"), 2, "are both"),
    ],
)
def test_ends_that_cannot_work_write_nothing(shared, tmp_path, ends, status, words):
    done = init(tmp_path, *ends)
    assert done.exit_code == status and words in done.stderr and not list(tmp_path.iterdir())


def test_an_awkward_name_stays_text_and_an_edited_file_is_kept(tmp_path):
    name, scenario = 'A "b" \\ #c', example("tle").settings
    lines = [name, *scenario.target.orbit.tle, *scenario.calibrator[0].orbit.tle]
    (catalog := tmp_path / "two.tle").write_text("\n".join(lines))
    ends, path = ("--target", 99901, "--calibrator", 99902), tmp_path / "new/scenario.toml"
    assert init(path.parent, *ends, catalog=catalog).exit_code == 0
    assert orbeam.load_scenario(path).settings.target.name == name
    path.write_text("mine")
    assert init(path.parent, *ends, catalog=catalog).exit_code == 2 and path.read_text() == "mine"


@pytest.mark.parametrize("sector_deg", [[-5, 5], [20, 30]])
def test_the_suggested_mounting_sees_the_sector(sector_deg):
    changes = {"antenna.boresight": "zenith", "antenna.sector_deg": sector_deg}
    with pytest.raises(orbeam.NoAnswerError, match=r'deg from "ahead", and 4\d\d') as raised:
        orbeam.plan(example("tle", changes))
    found = re.search("boresight = (.*) with cut_axis = (.*) would", str(raised.value))
    mounting = tomllib.loads(f"boresight = {found[1]}\ncut_axis = {found[2]}")
    changes |= {f"antenna.{key}": value for key, value in mounting.items()}
    seen_deg = orbeam.opportunities(example("tle", changes)).candidates["angle_deg"]
    assert np.ptp(seen_deg) > 8.5
