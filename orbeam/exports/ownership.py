"""Which files of a folder are Orbeam's outputs, and which are the user's."""

import csv
import hashlib
import re
from enum import Enum
from fnmatch import fnmatchcase
from pathlib import Path

from orbeam.errors import InputError
from orbeam.scanning.attitude_files import ORIGINATOR
from orbeam.surveys.simulation import LOG_HEADERS, SIMULATED_MARK


def _figures(stem: str) -> list[str]:
    return [f"{stem}.{kind}" for kind in ("png", "svg", "pdf")]


class OutputSet(Enum):
    """The names that one command may write. A result's pattern comes in many formats."""

    WINDOWS = ("windows.csv", "candidates.csv", "short_passes.csv")
    PLAN = (
        "plan.json",
        "plan.html",
        *_figures("plan-*"),
        *(f"timeline.{kind}" for kind in ("csv", "json", "ics", "czml")),
        "cancelled.ics",
        "tracking.csv",
        "attitude.csv",
        "attitude.aem",
    )
    SIMULATION = ("power.csv", "truth.csv")
    RESULT = ("pattern*", "samples.csv", "summary.json", "footprint.geojson")
    COMPARISON = ("compare.json", "compare.html", *_figures("compare-*"))
    STUDY = ("study.csv", *_figures("study"))
    SEARCH = ("ranking.csv", *_figures("ranking"), "team.toml")
    DESIGN = ("designs.csv", *_figures("designs"), "designed.toml")


def set_of(name: str) -> OutputSet | None:
    for outputs in OutputSet:
        if any(fnmatchcase(name, wildcard) for wildcard in outputs.value):
            return outputs
    return None


# Columns that every release writes, and that a user's table of the same name would hardly have.
_OWN_COLUMNS = {
    "windows.csv": {"window", "epochs", "min_angle_deg"},
    "candidates.csv": {"window", "cone_deg", "margin_db"},
    "short_passes.csv": {"calibrator", "start_utc", "duration_s"},
    "timeline.csv": {"start_utc", "end_utc", "doppler_hz"},
    "tracking.csv": {"sample", "rx_azimuth_deg", "doppler_hz"},
    "truth.csv": {"angle_deg", "power", "gain_dbi"},
    "pattern.csv": {"power_low", "power_high"},
    "samples.csv": {"status", "loo_z"},
    "study.csv": {"method", "mse_db"},
    "ranking.csv": {"rank", "predicted_error_db"},
    "designs.csv": {"predicted_error_db"},
}
# Enough for a header and some rows.
_HEAD_BYTES = 65_536


def is_simulated_log(path: Path) -> bool:
    """It has the header that `simulate` writes, and its mark on every row."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = filter(None, csv.reader(stream))
            return next(rows, None) in LOG_HEADERS and all(
                len(row) == len(LOG_HEADERS[0]) and row[-1] == SIMULATED_MARK for row in rows
            )
    except (OSError, UnicodeError, csv.Error):
        return False


def _is_users_table(path: Path) -> bool:
    """It holds numbers under another header than Orbeam's."""
    try:
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES).decode(errors="replace")
    except OSError:
        # Writing will say what is wrong with it.
        return False
    columns = set(re.findall(r"\w+", head.partition("\n")[0]))
    return not _OWN_COLUMNS[path.name] <= columns and re.search(r"\d", head) is not None


def _is_scan_attitude(path: Path) -> bool:
    """A scan's AEM names Orbeam, and the SHA-256 of the table beside it."""
    try:
        with path.with_suffix(".aem").open("rb") as stream:
            head = stream.read(_HEAD_BYTES).decode(errors="replace")
        if path.suffix == ".csv":
            return hashlib.sha256(path.read_bytes()).hexdigest() in head
    except OSError:
        return False
    return f"ORIGINATOR = {ORIGINATOR}" in head


def refuse_users_file(path: Path) -> None:
    """A log or table that only shares an output's name must not be replaced."""
    if not path.is_file():
        return
    if path.name == "power.csv" and not is_simulated_log(path):
        raise InputError(f"{path} is not a simulated log, and would be lost. Choose another folder")
    if path.name in _OWN_COLUMNS and _is_users_table(path):
        raise InputError(
            f"{path} is not a table that Orbeam wrote, and would be lost. Choose another folder"
        )
    if path.name == "footprint.geojson" and b'"assumed_ellipse"' not in path.read_bytes():
        raise InputError(f"{path} is not one of Orbeam's, and would be lost. Choose another folder")
    if path.name in ("attitude.csv", "attitude.aem") and not _is_scan_attitude(path):
        raise InputError(
            f"{path} is not as a scan of Orbeam wrote it, and would be lost. Choose another folder"
        )
