import os
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner
from skyfield.api import load

import orbeam
from orbeam.cli import main
from orbeam.inputs.orbit_files import join_orbit
from orbeam.inputs.source import Source
from orbits.formats.tle import checksum
from orbits.timescales import format_times

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "scenarios"
SHARED = Path(os.environ.get("ORBEAM_SHARED", ROOT.parent / "shared")).resolve()
CATALOG = SHARED / "data/tle/celestrak_active_2026-08.tle"
# Changes that give an example Orbeam's default model, with the quickest good planner.
BAYES = {"model": None, "schedule.method": "greedy"}


def example(name, changes=None):
    return orbeam.load_scenario(EXAMPLES / f"{name}.toml", changes)


def case(name, changes=None):
    return orbeam.load_scenario(SHARED / "cases" / f"{name}.toml", changes)


def source(text, name="file"):
    return Source(name, text if isinstance(text, bytes) else text.encode())


def mended_history():
    """Many epochs of one satellite. The sample was edited by hand, so its checksums are redone."""
    lines = (SHARED / "data/tle/stk_alpha5_2line.tce").read_text().splitlines()
    return "\n".join(f"{line[:68]}{checksum(line)}" for line in lines)


def run(*words):
    """The CLI in this process. Any exception but an exit is raised."""
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


def mse_db(result, simulation):
    return 10 * np.log10(np.mean((result.pattern["power"] - simulation.truth["power"]) ** 2))


def held(result, simulation):
    pattern, true = result.pattern, simulation.truth["power"]
    return ((pattern["power_low"] <= true) & (true <= pattern["power_high"]))[
        pattern["covered"]
    ].mean()


def log_at(scenario, utc_s, pattern, calibrator=0):
    """Noise-free rows for a function of the angles."""
    look = scenario.screenings[calibrator].pair.look(np.asarray(utc_s, dtype=float))
    return pd.DataFrame(
        {
            "time_utc": format_times(look.utc_s),
            "power_w": pattern(look.angles_deg) * look.peak_power_w,
        }
    )


def oem_text(utc_s, position_km, velocity_km_s, frame="EME2000", scale="UTC", name="SAT", extra=""):
    times = [text.rstrip("Z") for text in format_times(utc_s)]
    rows = [
        " ".join([t, *map(repr, row)])
        for t, row in zip(times, np.hstack([position_km, velocity_km_s]).tolist(), strict=True)
    ]
    head = (
        f"CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = {name}\nOBJECT_ID = 2026-900A\n"
        "CENTER_NAME = EARTH\n"
        f"REF_FRAME = {frame}\nTIME_SYSTEM = {scale}\nSTART_TIME = {times[0]}\nSTOP_TIME = "
        f"{times[-1]}\n{extra}META_STOP\n"
    )
    return head + "\n".join(rows) + "\n"


def aem_text(utc_s, values, **keywords):
    times = [text.rstrip("Z") for text in format_times(utc_s)]
    keywords = {
        "OBJECT_NAME": "SAT",
        "REF_FRAME_A": "GCRF",
        "REF_FRAME_B": "SC_BODY_1",
        "ATTITUDE_DIR": "A2B",
        "TIME_SYSTEM": "UTC",
        "START_TIME": times[0],
        "STOP_TIME": times[-1],
        "ATTITUDE_TYPE": "QUATERNION",
        "QUATERNION_TYPE": "LAST",
    } | keywords
    lines = [
        "CCSDS_AEM_VERS = 1.0",
        "META_START",
        *(f"{k} = {v}" for k, v in keywords.items()),
        "META_STOP",
        "DATA_START",
    ]
    lines += [" ".join([t, *map(repr, row)]) for t, row in zip(times, values.tolist(), strict=True)]
    return "\n".join([*lines, "DATA_STOP", ""])


def broad(angles_deg):
    return 0.05 + np.exp(-((angles_deg[:, 0] / 4) ** 2))


HOSTILE_NAMES = ["<b>x</b>", "=1+1", 'a, "b";\nc $\\x$']


QUICK = BAYES | {"campaign.step_s": 60}


SCALE = load.timescale(builtin=True)


def skyfield_times(utc_s):
    days, rest_s = np.divmod(utc_s, 86400)
    return SCALE.utc(1970, 1, 1 + days.astype(int), 0, 0, rest_s)


def read_orbit(file, wanted):
    """One object's orbit from a file that says all about itself, and warnings."""
    found = join_orbit([file], wanted, None, 0.0)
    return found.trajectory, found.warnings
