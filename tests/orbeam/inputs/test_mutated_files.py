"""Mutated text gives a result or our own error, and nothing else."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from orbeam.exports.plan_file import plan_from
from orbeam.inputs.attitude_files import read_attitude
from orbeam.inputs.blackouts import read_blackouts
from orbeam.inputs.pattern_files import read_pattern
from orbeam.inputs.power_log import LogOptions, read_log
from orbeam.scenario.scenario import scenario_from
from tests.helpers import EXAMPLES, ROOT, oem_text, read_orbit, source
from tests.orbeam.inputs import test_orbit_files as orbit_samples
from tests.orbeam.inputs.mutating import assert_survives
from tests.orbeam.inputs.test_pattern_files import PROBES_DEG, field_rows
from tests.orbeam.inputs.test_power_log import CLEAN, START_S, timed

TIMES_S = orbit_samples.TIMES_S


def orbit(text, _):
    return read_orbit(source(text), None)[0].states(TIMES_S, "TEME")


def attitude(text, _):
    states = orbit_samples.SCENARIO.target.trajectory.states(TIMES_S, "TEME")
    return read_attitude(source(text), None, TIMES_S[0])[0].axes(TIMES_S, "TEME", *states)


def pattern(text, _):
    return read_pattern(source(text), 10, 0, False, None)(PROBES_DEG)


def log(text, path):
    path.write_text(text, encoding="utf-8")
    return read_log(path, ["Rx"], START_S, LogOptions()).rows


def blackouts(text, _):
    return read_blackouts(source(text), START_S, START_S + 86400)


def samples():
    omm, fields = orbit_samples.OMM, field_rows(np.arange(1.0, 10))
    yield orbit, f"SAT\n{orbit_samples.ONE[:68]}\n{orbit_samples.TWO[:68]}\n"
    yield orbit, json.dumps([omm])
    yield orbit, pd.DataFrame([omm]).to_csv()
    yield orbit, "\n".join(f"{key} = {value}" for key, value in omm.items())
    yield (
        orbit,
        "<omm><segment>" + "".join(f"<{k}>{v}</{k}>" for k, v in omm.items()) + "</segment></omm>",
    )
    yield (
        orbit,
        oem_text(
            TIMES_S[:4], *orbit_samples.SCENARIO.target.trajectory.states(TIMES_S[:4], "GCRF")
        ),
    )
    for index, (text, _) in enumerate(orbit_samples.attitude_texts()):
        if index in (1, 4, 7, 8):
            yield attitude, "\n".join(text.split("\n")[: 19 if index < 7 else 5])
    yield pattern, "angle_deg,gain_db\n-5,-9\n0,0\n2,-1\n5,-8\n"
    yield (
        pattern,
        "theta_deg,phi_deg,power\n"
        + "".join(f"{t},{p},1\n" for t in (0, 4, 8) for p in (0, 120, 240)),
    )
    yield pattern, "0 8 3\n0 240 3\nFrequencies 1\nFrequency 1e10\n" + fields
    yield pattern, "".join(f"at 10 GHz\n-8 2 9 {phi} 3 1 2\n{fields}" for phi in (0, 90))
    yield pattern, "FREQUENCIES [GHz]:\n10\n++++\n1\n1 3 2 1\n0 0\n-.2 -.2 .2 .2\n3 3 0\n" + fields
    yield (
        pattern,
        "FREQUENCY 900\nGAIN 10 dBi\nHORIZONTAL 3\n0 0\n120 9\n240 9\nVERTICAL 2\n0 0\n180 20\n",
    )
    yield log, CLEAN
    yield log, timed("Date;Time", "15.10.2026;12:00:00", "15 Oct 2026;12:00:30 PM")
    yield log, "time power_w calibrator\n1792065600 1e-9 Rx\n1792065601 2e-9 Rx\n"
    yield blackouts, "start,end\n2026-10-15T12:00:00Z,2026-10-15T13:00:00Z\n"
    yield (
        blackouts,
        "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:20261015T130000Z\nDURATION:PT1H\nEND:VEVENT\n"
        "END:VCALENDAR\n",
    )
    for name in ("tle", "ground"):
        yield (
            lambda text, _: scenario_from(source(text)),
            re.sub(r"#.*", "", (EXAMPLES / f"{name}.toml").read_text()),
        )
    yield (
        lambda text, _: repr(plan_from(source(text))),
        json.dumps(json.loads((ROOT / "tests/orbeam/exports/plan-1.json").read_text())),
    )


@pytest.mark.parametrize(
    ("parse", "text"), list(samples()), ids=lambda value: getattr(value, "__name__", "")
)
def test_parsers_survive_mutation(tmp_path, parse, text):
    assert_survives(lambda each: parse(each, tmp_path / "file"), text)
