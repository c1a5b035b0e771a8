"""Attitude from a CCSDS AEM, an STK file, or a table of quaternions or of roll, pitch and yaw."""

import re

import numpy as np

from orbeam.inputs.layouts import simplified
from orbeam.inputs.source import Source
from orbeam.inputs.stated_frames import FRAME_ROLE, agreed_frame, frame_statements
from orbeam.inputs.table import Table, read_table
from orbeam.inputs.times import TIME_ROLES, complete_times, has_time
from orbits.arrays import Floats, first_true
from orbits.attitude import (
    KNOWN_REFERENCES,
    AttitudeTable,
    attitude_arcs,
    euler_quaternions,
    reference_frame,
)
from orbits.formats.aem import read_aem
from orbits.formats.ccsds import message_kind
from orbits.formats.stk import stk_kind
from orbits.formats.stk_attitude import read_stk_attitude
from orbits.timescales import to_tai_s

# Each in scalar-last order. The names settle which component is the scalar.
_QUATERNIONS = (
    ("qx", "qy", "qz", "qw"),
    ("q1", "q2", "q3", "q0"),
    ("q1", "q2", "q3", "qc"),
    ("q1", "q2", "q3", "q4"),
)
_TURNS = ("yaw", "pitch", "roll")
_ROLES = (
    TIME_ROLES
    | FRAME_ROLE
    | {name: name for names in _QUATERNIONS for name in names}
    | {name: f"{name}(deg|degrees|rad)?" for name in _TURNS}
)
# Far beyond the unwrapped angle of any spin, in either unit.
_LARGEST_ANGLE = 1e12
_WANTED = "a time and either qw, qx, qy, qz or roll_deg, pitch_deg, yaw_deg"


def _enough(roles: set[str]) -> bool:
    return has_time(roles) and any(roles >= set(n) for n in (*_QUATERNIONS, _TURNS))


def names_own_frame(source: Source) -> bool:
    return message_kind(source.text) == "AEM" or stk_kind(source.text) == "Attitude"


def _quaternions(table: Table) -> Floats:
    for names in _QUATERNIONS:
        if all(name in table for name in names):
            return np.column_stack([table.complete(name) for name in names])
    angles_deg = []
    for name in _TURNS:
        unit = simplified(table.headers[name]).removeprefix(name)
        if not unit:
            raise table.source.error(
                f"the column {name} has no unit; name it {name}_deg or {name}_rad"
            )
        below = simplified(table.units.get(name, ""))
        if re.search("rad|deg", below) and not below.startswith(unit[:3]):
            raise table.source.error(f"{table.label(name)!r} states two units; keep the true one")
        values = table.complete(name)
        if (row := first_true(np.abs(values) > _LARGEST_ANGLE)) is not None:
            raise table.error(row, name, "that is no angle; remove the row")
        angles_deg.append(np.degrees(values) if unit.startswith("rad") else values)
    return euler_quaternions("ZYX", np.column_stack(angles_deg))


def _reference(table: Table, given: str | None) -> tuple[str, list[str]]:
    """The frame that the turns start from, and a warning if nothing settles it.

    A file's own "LVLH" does not, since most programs mean by it a frame with z to the nadir.
    """
    stated = frame_statements(table)
    names = [name for name in stated if name != "LVLH" and reference_frame(name)]
    if given:
        names.insert(0, given)
    frame = agreed_frame(table, names, reference_frame, KNOWN_REFERENCES)
    if "LVLH" in stated and frame and "LVLH" not in frame:
        raise table.source.error(f"its frame is given both as LVLH and as {frame}; keep one")
    if frame:
        return frame, []
    unclear = f"its own frame, {stated[0][:40]!r}, is not clear, so " if stated else ""
    return "LVLH", [
        f"{table.source.name}: {unclear}its turns are taken to start from Orbeam's LVLH, with x "
        "ahead, y to the left and z to the zenith. Say so with attitude = { file = ..., frame = "
        '"LVLH" }, or name another frame: "CCSDS LVLH" has z to the nadir, as most spacecraft do'
    ]


def _from_table(
    source: Source, frame: str | None, near_utc_s: float
) -> tuple[AttitudeTable, list[str]]:
    table = read_table(source, _ROLES, _enough, _WANTED)
    if not len(table):
        raise source.error("it has a header but no rows")
    quaternions = _quaternions(table)
    reference, warnings = _reference(table, frame)
    utc_s, first, which = np.unique(
        complete_times(table, near_utc_s), return_index=True, return_inverse=True
    )
    differs = np.abs(quaternions - quaternions[first][which]).max(axis=1) > 1e-9
    if (row := first_true(differs)) is not None:
        raise source.error("this time appears twice with different attitudes", table.lines[row])
    lines: list[int | None] = [table.lines[row] for row in first]
    arcs = attitude_arcs(to_tai_s(utc_s, "UTC"), quaternions[first], reference, lines)
    return AttitudeTable(arcs), table.notes() + warnings


def read_attitude(
    source: Source, frame: str | None, near_utc_s: float
) -> tuple[AttitudeTable, list[str]]:
    """The attitude, and warnings."""
    with source.parsing():
        if not names_own_frame(source):
            return _from_table(source, frame, near_utc_s)
        if frame:
            raise source.error("this file names its own frames; remove frame from target.attitude")
        if message_kind(source.text) == "AEM":
            return read_aem(source.text), []
        attitude, notes = read_stk_attitude(source.text)
        return attitude, [f"{source.name}: {note}" for note in notes]
