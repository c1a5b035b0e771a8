"""An orbit as a plain table of times and positions. Its frame and units must be stated."""

import re

import numpy as np

from orbeam.inputs.layouts import simplified
from orbeam.inputs.source import Source
from orbeam.inputs.stated_frames import FRAME_ROLE, agreed_frame, frame_statements
from orbeam.inputs.table import Table, read_table
from orbeam.inputs.times import TIME_ROLES, complete_times, has_time
from orbits.arrays import Floats
from orbits.formats.tracks import ObjectName, Objects, Tabulated, Track
from orbits.frames import FRAME_PATTERN, KNOWN_FRAMES, earth_frame
from orbits.timescales import to_tai_s

_POSITIONS, _VELOCITIES = ("x", "y", "z"), ("vx", "vy", "vz")
_FRAME = f"eci|{FRAME_PATTERN.lower()}"
_PER_S = "(?:per|p)?(?:s|sec|s1)"
_LENGTH = "km|m|(?:kilo)?met(?:er|re)s?"


def _header(quantity: str, per_time: str) -> str:
    """The pattern of a simplified header, which may name the frame in any place."""
    unit = f"(?:(?P<unit>{_LENGTH}){per_time})?"
    return f"(?P<first>{_FRAME})?(?:{quantity})(?P<middle>{_FRAME})?{unit}(?P<last>{_FRAME})?"


_HEADERS = {a: _header(f"(?:r|pos|position)?{a}|{a}pos(?:ition)?", "") for a in _POSITIONS} | {
    f"v{a}": _header(f"(?:v|vel|velocity){a}|{a}(?:dot|vel|velocity)", _PER_S) for a in _POSITIONS
}
_ROLES = (
    # Elsewhere a column "z" holds Zulu time.
    {role: f"(?!z$)(?:{pattern})" for role, pattern in TIME_ROLES.items()}
    | FRAME_ROLE
    | _HEADERS
    | {"object": "(sat|satellite|object|spacecraft)(name|id)?|norad(cat)?id|prn|sv"}
)
_WANTED = "a time and x_km, y_km, z_km, nor is it a TLE, OMM, OEM, SP3, STK or ESA orbit file"


def _enough(roles: set[str]) -> bool:
    return has_time(roles) and roles >= set(_POSITIONS)


def _opened(source: Source) -> Table:
    table = read_table(source, _ROLES, _enough, _WANTED)
    if not len(table):
        raise source.error("it has a header but no rows")
    return table


def _names(table: Table) -> list[str]:
    """The object of each row."""
    return table.cells["object"] if "object" in table else [""] * len(table)


def _header_part(table: Table, role: str, part: str) -> str | None:
    header, unit = simplified(table.headers[role]), simplified(table.units.get(role, ""))
    found = re.fullmatch(_HEADERS[role], header)
    if unit and not (found and found["unit"] and re.fullmatch(f"{found['unit']}({_PER_S})?", unit)):
        # The row of units says something else than the name does.
        found = None
    if found is None:
        raise table.source.error(
            f"the unit of {table.label(role)!r} is not clear; state one, km or m, once"
        )
    return found[part]


def _frame(table: Table, given: str | None) -> str:
    """ "ECI" names a family of frames that lie up to 0.4 deg apart, so it settles nothing."""
    roles = [role for role in _HEADERS if role in table]
    in_headers = [
        _header_part(table, role, part) for role in roles for part in ("first", "middle", "last")
    ]
    names = [name.upper() for name in (given, *in_headers, *frame_statements(table)) if name]
    frame = agreed_frame(table, (n for n in names if n != "ECI"), earth_frame, KNOWN_FRAMES)
    if frame == "ITRF" and "ECI" in names:
        raise table.source.error("its frame is given both as ECI and as Earth-fixed; keep one")
    if frame is None:
        fault = "ECI may mean several frames" if names else "the table does not name its frame"
        raise table.source.error(
            f"{fault}. Add a first line such as '# frame: GCRF', or frame = \"GCRF\" beside the "
            f"scenario's file key, with the true one of {KNOWN_FRAMES}"
        )
    return frame


def _vectors_km(table: Table, roles: tuple[str, ...], per_time: str = "") -> Floats:
    columns = []
    for role in roles:
        if role not in table:
            raise table.source.error(f"it has no column {role}; give all of {', '.join(roles)}")
        unit = _header_part(table, role, "unit")
        if unit is None:
            suffix = per_time.replace("/", "_")
            raise table.source.error(
                f"the column {table.headers[role]} has no unit; name it {role}_km{suffix} or "
                f"{role}_m{suffix}"
            )
        if unit.startswith("k"):
            columns.append(table.complete(role, f"km{per_time}"))
        else:
            columns.append(table.complete(role, f"m{per_time}") / 1000)
    # The limit keeps an absurd number finite when it is squared; it is refused later.
    return np.column_stack(columns).clip(-1e100, 1e100)


def table_objects(source: Source) -> list[ObjectName]:
    return [ObjectName(id=name) for name in dict.fromkeys(_names(_opened(source)))]


def read_positions(source: Source, frame: str | None, near_utc_s: float) -> Objects:
    """Rows may come in any order, and may be repeated."""
    table = _opened(source)
    frame, states = _frame(table, frame), _vectors_km(table, _POSITIONS)
    has_velocity = any(role in table for role in _VELOCITIES)
    if has_velocity:
        states = np.hstack([states, _vectors_km(table, _VELOCITIES, "/s")])
    tai_s, names = to_tai_s(complete_times(table, near_utc_s), "UTC"), np.array(_names(table))
    notes = [note.removeprefix(f"{source.name}: ") for note in table.notes()]
    objects: Objects = {}
    for name in dict.fromkeys(names.tolist()):
        own = np.flatnonzero(names == name)
        _, first, which = np.unique(tai_s[own], return_index=True, return_inverse=True)
        rows = own[first]
        differs = (states[own] != states[rows][which]).any(axis=1)
        if differs.any():
            raise source.error(
                "this time appears twice with different states. If the table holds several "
                "objects, name them in a column called satellite",
                table.lines[own[differs][0]],
            )
        velocity_km_s = states[rows, 3:] if has_velocity else None
        track = Track(frame, tai_s[rows], states[rows, :3], velocity_km_s)
        with source.parsing():
            track.checked([table.lines[row] for row in rows], "the units of its header")
        objects[ObjectName(id=name)] = Tabulated([track], notes)
    return objects
