"""Attitude from a CCSDS AEM, or from a table of quaternions or of roll, pitch and yaw."""

import numpy as np

from orbeam.inputs.layouts import simplified
from orbeam.inputs.source import Source
from orbeam.inputs.table import read_table
from orbeam.inputs.times import TIME_ROLES, complete_times
from orbits.attitude import AttitudeTable, attitude_arcs, euler_quaternions
from orbits.formats.aem import read_aem
from orbits.formats.ccsds import message_kind
from orbits.frames import earth_frame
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
    | {name: name for names in _QUATERNIONS for name in names}
    | {name: f"{name}(deg|degrees|rad)?" for name in _TURNS}
)
_WANTED = "a time and either qw, qx, qy, qz or roll_deg, pitch_deg, yaw_deg"


def _enough(roles: set[str]) -> bool:
    return bool(roles & {"time", "date"}) and any(roles >= set(n) for n in (*_QUATERNIONS, _TURNS))


def read_attitude(
    source: Source, frame: str | None, near_utc_s: float
) -> tuple[AttitudeTable, list[str]]:
    if message_kind(source.text) == "AEM":
        if frame:
            raise source.error("an AEM names its own frames; remove frame from target.attitude")
        with source.parsing():
            return read_aem(source.text), []
    table = read_table(source, _ROLES, _enough, _WANTED)
    if not len(table):
        raise source.error("it has a header but no rows")
    warnings = table.notes()
    names = next((names for names in _QUATERNIONS if all(n in table for n in names)), None)
    if names:
        quaternions = np.column_stack([table.complete(name) for name in names])
        if frame is None:
            warnings.append(
                f"{source.name}: its quaternions are taken to turn LVLH onto the body. Say so, or "
                'name another frame, with attitude = { file = ..., frame = "LVLH" }'
            )
    else:
        angles_deg = []
        for name in _TURNS:
            header = simplified(table.headers[name])
            if header == name:
                raise source.error(
                    f"the column {name} has no unit; name it {name}_deg or {name}_rad"
                )
            angles_deg.append(table.complete(name) * (180 / np.pi if "rad" in header else 1))
        quaternions = euler_quaternions("ZYX", np.column_stack(angles_deg))
    utc_s, first, which = np.unique(
        complete_times(table, near_utc_s), return_index=True, return_inverse=True
    )
    for row in np.flatnonzero(np.abs(quaternions - quaternions[first][which]).max(axis=1) > 1e-9)[
        :1
    ]:
        raise source.error("this time appears twice with different attitudes", table.lines[row])
    reference, lines = earth_frame(frame or "") or "LVLH", [table.lines[row] for row in first]
    with source.parsing():
        arcs = attitude_arcs(to_tai_s(utc_s, "UTC"), quaternions[first], reference, list(lines))
        return AttitudeTable(arcs), warnings
