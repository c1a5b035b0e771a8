"""A plan as CZML, for a 3-D view in Cesium."""

import html
from typing import Any

import numpy as np
import pandas as pd

from orbeam.inputs.columns import records, seconds
from orbeam.planning.timeline import PlanData
from orbits.arrays import Floats
from orbits.site import Site
from orbits.timescales import format_time
from orbits.trajectory import Trajectory

_STEP_S = 120.0
_MOST_POSITIONS = 6000
_MARGIN_S = 600.0
# A short dwell would flash past unseen.
_LEAST_SHOWN_S = 20.0
_TARGET, _CALIBRATOR, _SIGHT = [255, 170, 0, 255], [90, 180, 255, 255], [120, 255, 140, 255]


def _interval(start_s: float, end_s: float) -> str:
    return f"{format_time(start_s)}/{format_time(end_s)}"


def _spans(utc_s: Floats, dwell_s: float) -> list[tuple[float, float]]:
    """The whole plan, or for a long one only the minutes around each dwell."""
    reach_s = _MARGIN_S + dwell_s / 2
    long = np.ptp(utc_s) > _STEP_S * _MOST_POSITIONS
    parts = np.split(utc_s, np.flatnonzero(long & (np.diff(utc_s) > 2 * reach_s)) + 1)
    return [(part[0] - reach_s, part[-1] + reach_s) for part in parts]


def _whereabouts(trajectory: Trajectory, spans: list[tuple[float, float]]) -> dict[str, Any]:
    """A packet's position, and when it is shown: never across a gap in the samples."""
    if isinstance(trajectory, Site):
        fixed_m = (1e3 * trajectory.position_itrf_km).tolist()
        return {"position": {"referenceFrame": "FIXED", "cartesian": fixed_m}}
    valid = [part for span in spans for part in trajectory.valid_spans(*span)]
    pieces = [np.linspace(a, b, max(int((b - a) / _STEP_S), 7) + 1) for a, b in valid]
    epoch_s, utc_s = np.floor(valid[0][0]), np.unique(np.concatenate(pieces).round(3))
    rows = np.column_stack([utc_s - epoch_s, 1e3 * trajectory.states(utc_s, "GCRF")[0]])
    intervals = [_interval(*span) for span in valid]
    return {
        "availability": intervals if len(intervals) > 1 else intervals[0],
        "position": {
            "epoch": format_time(epoch_s),
            "referenceFrame": "INERTIAL",
            "interpolationAlgorithm": "LAGRANGE",
            "interpolationDegree": 7,
            "cartesian": rows[np.isfinite(rows).all(axis=1)].round(3).ravel().tolist(),
        },
    }


def _body(
    key: str, name: str, trajectory: Trajectory, spans: list[tuple[float, float]], rgba: list[int]
) -> dict[str, Any]:
    packet = {
        "id": key,
        "name": name,
        **_whereabouts(trajectory, spans),
        "point": {"pixelSize": 8, "color": {"rgba": rgba}},
        "label": {
            "text": name,
            "font": "12pt sans-serif",
            "horizontalOrigin": "LEFT",
            "pixelOffset": {"cartesian2": [10, 0]},
        },
    }
    path = {
        "leadTime": 0,
        "trailTime": 3000,
        "width": 1,
        "material": {"solidColor": {"color": {"rgba": rgba}}},
    }
    return packet if isinstance(trajectory, Site) else packet | {"path": path}


def _sight_words(plan: PlanData, row: dict[str, Any]) -> str:
    if plan.of_scan:
        return f"{row['calibrator']} takes {row['readings']:,} readings"
    return f"{row['calibrator']} at {row['angle_deg']:.2f} deg, {row['range_km']:.0f} km"


def czml_document(plan: PlanData) -> list[dict[str, Any]]:
    scenario, bookings = plan.scenario, plan.bookings
    target, dwell_s = scenario.settings.target.name, scenario.settings.schedule.dwell_s
    calibrator = [scenario.names.index(name) for name in bookings["calibrator"]]
    dwells = pd.DataFrame({"utc_s": seconds(bookings["time_utc"]), "calibrator": calibrator})
    kind, longest_s = "sample", dwell_s
    if plan.of_passes or plan.of_scan:
        dwells["utc_s"] = (seconds(bookings["start_utc"]) + seconds(bookings["end_utc"])) / 2
        kind, longest_s = "pass" if plan.of_passes else "manoeuvre", bookings["duration_s"].max()
    spans = _spans(np.sort(dwells["utc_s"].to_numpy()), longest_s)
    clock = {
        "interval": _interval(spans[0][0], spans[-1][1]),
        "currentTime": format_time(spans[0][0]),
        "multiplier": 30,
    }
    packets = [
        {"id": "document", "name": f"Calibration of {target}", "version": "1.0", "clock": clock},
        _body("target", target, scenario.target.trajectory, spans, _TARGET),
    ]
    for index in np.unique(dwells["calibrator"]):
        trajectory = scenario.trajectory_of(index)
        packets.append(
            _body(f"calibrator-{index}", scenario.names[index], trajectory, spans, _CALIBRATOR)
        )
    for row, dwell in zip(records(bookings), records(dwells), strict=True):
        half_s = max(row.get("duration_s", dwell_s), _LEAST_SHOWN_S) / 2
        packets.append(
            {
                "id": f"{kind}-{row['sample']}",
                "name": f"{kind.title()} {row['sample']}",
                "availability": _interval(dwell["utc_s"] - half_s, dwell["utc_s"] + half_s),
                # Cesium shows a description as HTML.
                "description": html.escape(_sight_words(plan, row)),
                "polyline": {
                    "positions": {
                        "references": [
                            "target#position",
                            f"calibrator-{dwell['calibrator']}#position",
                        ]
                    },
                    "arcType": "NONE",
                    "width": 2,
                    "material": {"solidColor": {"color": {"rgba": _SIGHT}}},
                },
            }
        )
    return packets
