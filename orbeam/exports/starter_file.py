"""The commented scenario that `orbeam init` writes for two real ends."""

from pathlib import Path
from typing import Any

from orbeam.exports.scenarios import path_from
from orbeam.scenario.toml_text import toml_text
from orbeam.surveys.starter import Starter

_COMMENT_COLUMN = 34
_SUGGESTIONS = {
    "start": "just after the elements' epoch",
    "duration_h": "long enough to sweep the sector",
    "step_s": "short enough to follow a pass",
    "attitude": 'or "geodetic", "zero-doppler", or a file',
    "boresight": "it sees the calibrator; state your mounting",
    "cut_axis": "angle_deg grows toward this",
    "shape": '"cut", "radial" or "map", as the geometry suits',
    "sector_deg": "what the calibrator sweeps",
    "beamwidth_deg": "a stand-in that sizes the scan. State your own",
    "max_off_cut_deg": "keep it well inside the beam's width across the cut",
    "min_elevation_deg": "the station's mask",
    "samples": "or passes = 3, or tolerance_db = 0.2",
    "kind": 'or "raster" or "spiral"',
    "max_rate_deg_s": "a stand-in. State your spacecraft's limit",
    "max_accel_deg_s2": "a stand-in. State your spacecraft's limit",
}
_OPTIONAL = {
    "antenna": [
        "# beamwidth_deg = ...             # describe the antenna, to get a predicted accuracy"
    ],
    "link": [
        "# For gain in dBi, and not only the shape, add tx_power_w, tx_gain_dbi and rx_gain_dbi.",
    ],
}


def _line(key: str, value: Any) -> str:
    line = f"{key} = {toml_text(value)}"
    if key not in _SUGGESTIONS:
        return line
    return f"{line + ' ':{_COMMENT_COLUMN}}# suggestion: {_SUGGESTIONS[key]}"


def starter_text(starter: Starter, folder: Path) -> str:
    assert starter.catalog.path
    document, catalog = starter.document, path_from(starter.catalog.path, folder)

    def placed(end: dict[str, Any]) -> dict[str, Any]:
        return end | {"orbit": end["orbit"] | {"file": catalog}} if "orbit" in end else end

    tables = {
        "campaign": document["campaign"],
        "target": placed(document["target"]) | {"attitude": "lvlh"},
        "[calibrator]": placed(document["calibrator"][0]),
    }
    names = ("antenna", "screening", "link", "schedule", "scan")
    tables |= {name: document[name] for name in names if document.get(name)}
    lines = [
        "# Written by `orbeam init` from the real geometry. Check each suggestion before you fly.",
        "# The target's body axes are x ahead, y left and z zenith. In them, the calibrator lies",
        f"# {starter.seen}.",
    ]
    for name, table in tables.items():
        lines += ["", f"[{name}]", *(_line(key, value) for key, value in table.items())]
        if "beamwidth_deg" not in table:
            lines += _OPTIONAL.get(name, [])
    return "\n".join(lines) + "\n"
