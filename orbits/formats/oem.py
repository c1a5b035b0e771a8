"""CCSDS orbit ephemeris messages."""

import numpy as np

from orbits.arrays import norm
from orbits.ephemeris import Ephemeris, StateArc
from orbits.errors import OrbitInputError
from orbits.formats.ccsds import Segment, read_segments
from orbits.frames import KNOWN_FRAMES, convert_state, earth_frame
from orbits.interpolation import gaps_after, runs
from orbits.timescales import to_utc_s

_COLUMNS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def _xml_row(segment: Segment, leaves: dict[str, str]) -> list[str]:
    return [leaves.get(key, f"(no {key})") for key in _COLUMNS]


def _arcs(segment: Segment) -> list[StateArc]:
    centre = segment.require("CENTER_NAME")
    if centre != "EARTH":
        raise segment.error(f"the orbit is about {centre}; Orbeam handles Earth orbits only")
    name = segment.require("REF_FRAME")
    frame = earth_frame(name)
    if frame is None or (segment.keywords.get("REF_FRAME_EPOCH", "") and frame == "TEME"):
        raise segment.error(f"REF_FRAME {name} is not supported here; use {KNOWN_FRAMES}, of date")
    method = segment.keywords.get("INTERPOLATION", "").upper() or "HERMITE"
    if method not in ("HERMITE", "LAGRANGE", "LINEAR"):
        raise segment.error(f"INTERPOLATION {method} is not supported; use HERMITE or LAGRANGE")
    degree = 1 if method == "LINEAR" else segment.degree(7)
    points = max(degree // 2 + 1, 2) if method == "HERMITE" else degree + 1

    tai_s, values = segment.table((6, 9), 6)
    radius_km, speed_km_s = norm(values[:, :3]), norm(values[:, 3:])
    for row in np.flatnonzero((radius_km < 6300) | (radius_km > 2e6) | (speed_km_s > 200))[:1]:
        raise OrbitInputError(
            f"the state at {segment.rows[row][0]} is {radius_km[row]:.6g} km from the Earth's "
            f"centre at {speed_km_s[row]:.6g} km/s; an OEM holds an Earth orbit in km and km/s",
            segment.lines[row],
        )
    position_km, velocity_km_s = convert_state(
        frame, "GCRF", to_utc_s(tai_s, "TAI"), values[:, :3], values[:, 3:]
    )
    usable = segment.usable_tai_s()
    return [
        StateArc(
            tai_s[run], usable, position_km[run], velocity_km_s[run], method == "HERMITE", points
        )
        for run in runs(gaps_after(tai_s))
    ]


def read_oem(text: str) -> dict[tuple[str, str], Ephemeris]:
    """The ephemeris of each object, by OBJECT_NAME and OBJECT_ID."""
    arcs: dict[tuple[str, str], list[StateArc]] = {}
    for segment in read_segments(text, "stateVector", _xml_row):
        key = segment.keywords.get("OBJECT_NAME", ""), segment.keywords.get("OBJECT_ID", "")
        arcs.setdefault(key, []).extend(_arcs(segment))
    return {key: Ephemeris(found) for key, found in arcs.items()}
