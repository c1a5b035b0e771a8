"""Everything that a table says about its clock, held against each other and applied."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from orbeam.inputs.clocks import UTC, Clock, clock_named, clocks_in, clocks_in_remark
from orbeam.inputs.table import Table, distinct
from orbits.arrays import Floats, Mask

CLOCK_ROLES = {
    "zone": "(time)?zone|tz(name|info)?|timezonename",
    "zone offset": "(utc|gmt|tz|(time)?zone)offset(h|hrs?|hours|min|minutes|s|sec|seconds)?",
    "scale": "time(scale|system|sys|standard)",
}
_SAME_S = 1e-3
_MOST_ZONES = 50
_ZONE_FIX = "Write it as an offset such as UTC+02:00, or a place such as Europe/Berlin"


@dataclass
class Reading:
    """A column's times on their own clock, before any zone or scale is applied.

    `endings` holds what follows each time, such as Z. The `form` itself may imply a clock, or
    count from an instant and so be `zoneless`.
    """

    role: str
    clock_s: Floats
    form: str = ""
    endings: list[str] = field(default_factory=list)
    implied: Clock | None = None
    zoneless: bool = False
    with_date: bool = False


@dataclass(frozen=True)
class _Statement:
    clock: Clock
    where: str
    rows: Mask
    in_time_cell: bool = False


def _one_clock(text: str) -> Clock:
    """JavaScript follows an offset with its name, as in "GMT+0200 (Central European ...)"."""
    clock = clock_named(text) or clock_named(re.sub(r"(?<=\S)\s*[(\[].*", "", text))
    return clock or Clock(text.strip(), None)


def _zone_cell(table: Table, role: str, text: str) -> Clock:
    unit = re.search(r"(?<![a-z])(min|minutes|s|sec|seconds)\W*$", table.label(role).lower())
    if unit and re.fullmatch(r"[-+]?[0-9]{1,5}", text):
        ahead_s = int(text) * (60 if unit[1].startswith("min") else 1)
        return Clock(f"UTC{ahead_s / 3600:+g}", "UTC", ahead_s)
    # A bare number in a column named zone may be any kind of zone.
    is_offset = text[0].isdigit() and table.headers[role].lower() != "zone"
    return _one_clock(f"+{text}" if is_offset else text)


def _header_roles(table: Table, reading: Reading) -> list[str]:
    roles = [reading.role, *(["date"] if reading.with_date else [])]
    if any(clocks_in(table.label(role)) for role in roles) or reading.implied:
        return roles
    # In "Start (CET), End", the one zone is meant for both.
    return [role for role in ("start", "end") if role in table] or roles


def _statements(table: Table, reading: Reading) -> Iterator[_Statement]:
    timed = ~np.isnan(reading.clock_s)
    if reading.implied:
        yield _Statement(reading.implied, "the form of its times", timed)
    for role in _header_roles(table, reading):
        for text in (table.headers[role], table.units.get(role, "")):
            for clock in clocks_in(text):
                yield _Statement(clock, f"the heading {table.label(role)!r}", timed)
    for line, remark in table.remarks:
        for clock in clocks_in_remark(remark):
            yield _Statement(clock, f"line {line}", timed)
    for role in (role for role in CLOCK_ROLES if role in table):
        if len(set(table.cells[role])) > _MOST_ZONES:
            raise table.error(0, role, "it has too many values to be a zone. Rename the column")
        filled = timed & ~table.missing(role)
        for text, rows in distinct(table.cells[role], filled):
            where = f"the column {table.headers[role]!r}"
            yield _Statement(_zone_cell(table, role, text), where, rows)
    if not reading.endings:
        return
    for text, rows in distinct(reading.endings, timed):
        if text and _one_clock(text).scale is None:
            rule = f"{text.strip()[:60]!r} is no one known clock. {_ZONE_FIX}"
            raise table.error(int(rows.argmax()), reading.role, rule)
        if text:
            yield _Statement(_one_clock(text), f"the time's own {text.strip()!r}", rows, True)


def _settled(
    table: Table, statements: list[_Statement], scale: str | None
) -> tuple[list[_Statement], list[str]]:
    """The statements that hold once --time-scale has had its say, and any warning."""
    if not scale:
        return statements, []
    given, name = Clock(scale, scale), table.source.name
    others = [each for each in statements if each.clock.scale not in (scale, None)]
    if not others or len(others) < sum(each.clock.scale is not None for each in statements):
        return [each for each in statements if each.clock.scale == scale], []
    for each in others:
        if each.clock != UTC:
            raise table.source.error(
                f"{each.where} says {each.clock.name}, but --time-scale says {scale}. Drop the "
                "option, or correct the file"
            )
    # Loggers label any clock UTC, and the option is there to correct that.
    return [], [f"{name}: {others[0].where} says UTC; --time-scale overrules it with {given.name}"]


def _clear(statements: list[_Statement]) -> list[_Statement]:
    """Without those that another statement makes precise."""
    zoned = [each.rows for each in statements if each.clock.scale and each.clock != UTC]
    own = [each.rows for each in statements if each.in_time_cell and each.clock.scale == "UTC"]
    kept = []
    for each in statements:
        if each.clock.scale is None and each.clock.name.lower().startswith(("local", "lcl", "lt")):
            rows = each.rows & ~np.any([*zoned, *own], axis=0)
        elif each.clock == UTC and not each.in_time_cell:
            # Under time_utc, a time with its own offset is still one instant.
            rows = each.rows & ~np.any(own, axis=0)
        else:
            rows = each.rows
        if rows.any():
            kept.append(_Statement(each.clock, each.where, rows, each.in_time_cell))
    return kept


def on_utc(
    table: Table, reading: Reading, scale: str | None, offset_s: float, takes_scale: bool
) -> tuple[Floats, str, list[str]]:
    """The times as UTC, their clock in words, and warnings. Conflicts are refused."""
    scale, role = scale and scale.upper(), reading.role
    statements, warnings = _settled(table, list(_statements(table, reading)), scale)
    statements = _clear(statements)
    if offset_s:
        # The offset is the user's word on a clock that the file leaves unclear.
        statements = [each for each in statements if each.clock.scale]
        warnings += [
            f"{table.source.name}: its zone, {each.clock.name}, is applied, and --clock-offset-s "
            "too. If the offset is meant for the zone, drop it"
            for each in statements
            if each.clock.scale == "UTC" and each.clock != UTC
        ]
    utc_s = Clock("", scale or "UTC").to_utc_s(reading.clock_s)
    stated_by = np.full(len(utc_s), -1, dtype=np.int32)
    for index, each in enumerate(statements):
        clock, rows = each.clock, np.flatnonzero(each.rows)
        says = f"{each.where} says {clock.name}"
        if clock.scale is None:
            raise table.error(rows[0], role, f"{says}, which is no one known clock. {_ZONE_FIX}")
        if reading.zoneless and clock.scale == "UTC" and clock != UTC:
            raise table.error(rows[0], role, f"Unix time has no zone, but {says}. Remove that")
        found_s = clock.to_utc_s(reading.clock_s[rows])
        if np.isnan(found_s).any():
            row = rows[np.isnan(found_s)][0]
            rule = f"the clocks of {clock.name} skip or repeat that time. Write the times in UTC"
            raise table.error(row, role, rule)
        differs = (stated_by[rows] >= 0) & (np.abs(found_s - utc_s[rows]) > _SAME_S)
        if differs.any():
            row = rows[differs][0]
            other = statements[stated_by[row]]
            fix = "Remove the one that is wrong"
            if takes_scale and other.clock.scale != clock.scale:
                fix += ", or choose with --time-scale"
            raise table.error(
                row, role, f"{other.where} says {other.clock.name}, but {says}. {fix}"
            )
        utc_s[rows], stated_by[rows] = found_s, index
        if clock.is_out_of_season(found_s[0]):
            warnings.append(
                f"{table.source.name}: {clock.name} is read as UTC{clock.ahead_s / 3600:+g}, "
                "though the date is in summer. If the clock kept summer time, the times are an "
                f"hour off. {_ZONE_FIX}"
            )
    names = list(dict.fromkeys(each.clock.name for each in statements))
    if not names or (stated_by[~np.isnan(utc_s)] < 0).any():
        names.append(scale or "UTC (no zone is stated)")
    return utc_s, " and ".join(names), warnings
