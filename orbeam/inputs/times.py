"""Columns of times: their form and their clock."""

import re
from dataclasses import dataclass

import numpy as np

from orbeam.inputs import dates
from orbeam.inputs.clocks import Clock, clocks_in
from orbeam.inputs.layouts import simplified
from orbeam.inputs.stated_clocks import CLOCK_ROLES, Reading, on_utc
from orbeam.inputs.table import Table
from orbeam.inputs.time_options import NUMBER_FORMATS, Fallbacks, SourceWithFallbacks, TimeOptions
from orbits.arrays import Floats, first_true
from orbits.constants import DAY_S
from orbits.errors import OrbitInputError
from orbits.timescales import EARLIEST_S, LATEST_S

_SCALE = "(utcg?|gmt|z|gpst?|tai|tt)"
DATE_ROLE = {"date": rf"{_SCALE}?date{_SCALE}?"}
TIME_ROLES = {
    "time": (
        rf"(?!tz$){_SCALE}?(unix|posix|iso)?(time|timestamp|datetime|epoch|t|epochtime){_SCALE}?"
        r"(iso|iso8601|unix|posix|mjd|jd|doy)?(s|sec|seconds|ms|us|ns)?"
        rf"|{_SCALE}|(mjd|jd|unix|posix){_SCALE}?(s|ms|days)?|(modified)?juliandate"
    ),
    **DATE_ROLE,
    "week": "(gpst?)?(week|wk|wn|wnc)(number|num|no|gps)?",
    "time of week": (
        "(gpst?)?(i?tow|sow|(time|seconds?|secs?)ofweek|week(seconds|secs?)|seconds|secs?)"
        "(gps)?(s|sec|ms)?"
    ),
    **CLOCK_ROLES,
}
_NEAR_S = 3 * 365 * DAY_S
_WEEK_S = 7 * DAY_S
# GPS broadcasts its week in ten bits.
_ROLLOVER_WEEKS = 1024
_GPS = Clock("GPS", "GPS")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Times:
    """`utc_s` is NaN for an empty cell. `read_as` tells in words how the column was read."""

    utc_s: Floats
    read_as: str
    warnings: list[str]


def time_roles(options: TimeOptions) -> dict[str, str]:
    if not options.time_column:
        return TIME_ROLES
    return TIME_ROLES | {"time": re.escape(simplified(options.time_column))}


def has_time(roles: set[str]) -> bool:
    return bool(roles & {"time", "date"}) or roles >= {"week", "time of week"}


def _date_order(table: Table, role: str, texts: list[str], options: TimeOptions) -> str | None:
    """Day against month is settled by an option, or by a value above 12; never by a guess."""
    found = dates.year_last_dates(texts)
    if not found:
        return None
    evident = dates.evident_order(list(found))
    order = options.date_order or evident
    if evident and isinstance(options, Fallbacks):
        order = evident
    if not order:
        raise table.error(
            min(found.values()),
            role,
            "the order of day and month is not clear. Write dates as 2026-02-01, or say "
            "--date-order dmy or --date-order mdy",
        )
    return order


def _from_text(table: Table, role: str, texts: list[str], options: TimeOptions) -> Reading:
    ending = dates.split_zone(next(filter(None, texts), ""))[1]
    if (clock_s := dates.plain_times_s(texts, ending)) is not None:
        return Reading(role, clock_s, endings=[ending] * len(texts) if ending else [])
    order = _date_order(table, role, texts, options)
    clock_s, endings = np.full(len(texts), np.nan), [""] * len(texts)
    for row, text in enumerate(texts):
        try:
            if text:
                clock_s[row], endings[row] = dates.parse_date(text, order)
        except OrbitInputError as error:
            raise table.source.error(f"{table.headers[role]}: {error}", table.lines[row]) from None
    form = {"dmy": "day before month", "mdy": "month before day", None: ""}[order]
    return Reading(role, clock_s, form, endings)


def _from_numbers(table: Table, role: str, options: TimeOptions, near_utc_s: float) -> Reading:
    """The formats put one number decades apart, so the campaign's date tells which it is."""
    values, header = np.clip(table.numbers(role), -1e30, 1e30), table.label(role)
    clocks_s = {name: (values - zero) * unit_s for name, (unit_s, zero) in NUMBER_FORMATS.items()}
    near = [n for n, s in clocks_s.items() if abs(np.nanmedian(s) - near_utc_s) < _NEAR_S]
    evident = next((name for name in near if name != "gps" or _GPS in clocks_in(header)), None)
    if re.search(r"(?<![a-z])(mjd|modified.?julian)", header, re.IGNORECASE):
        evident = "mjd"
    name = options.time_format or evident
    if evident and isinstance(options, Fallbacks):
        name = evident
    if not name:
        fix = "Write ISO 8601 times"
        if "gps" in near:
            fix += ", or say --time-format gps if these are GPS seconds since 1980"
        elif not isinstance(options, Fallbacks):
            fix += (
                ". For seconds from a start, say --time-format unix, and give the start's Unix "
                "time as --clock-offset-s"
            )
        rule = f"as Unix time, MJD, JD or an Excel date that is not near the campaign. {fix}"
        raise table.error(int(np.flatnonzero(~np.isnan(values))[0]), role, rule)
    implied = _GPS if name == "gps" else None
    return Reading(role, clocks_s[name], f"{name} numbers", [], implied, name.startswith("unix"))


def _from_weeks(table: Table, role: str, near_utc_s: float) -> Reading:
    weeks, seconds = table.numbers("week"), table.numbers(role)
    if re.search(r"(?<![a-z])(ms|itow)(?![a-z])|(tow|sow)ms", table.label(role), re.IGNORECASE):
        seconds = seconds / 1000
    if (row := first_true((weeks < 0) | (weeks > 1e5) | (weeks % 1 > 0))) is not None:
        raise table.error(row, "week", "a GPS week is a whole number, counted from 1980")
    if (row := first_true((seconds < 0) | (seconds > _WEEK_S))) is not None:
        raise table.error(row, role, "a week has 604,800 s. If it is in ms, name it tow_ms")
    start_s = -NUMBER_FORMATS["gps"][1]
    rollovers = np.round(((near_utc_s - start_s) / _WEEK_S - weeks) / _ROLLOVER_WEEKS)
    rollovers = np.where(weeks < _ROLLOVER_WEEKS, rollovers.clip(min=0), 0)
    clock_s = start_s + (weeks + _ROLLOVER_WEEKS * rollovers) * _WEEK_S + seconds
    form = "week and time of week" + (", past the week's rollover" if rollovers.any() else "")
    return Reading(role, clock_s, form, implied=_GPS)


def _role_in(table: Table, role: str) -> str:
    """The column that holds the times: `role`, or what may stand in for a time."""
    if role in table:
        return role
    if "week" in table and "time of week" in table:
        return "time of week"
    if "date" not in table:
        raise table.source.error("it has no column of times; add one named time_utc")
    return "date"


def _reading(table: Table, role: str, options: TimeOptions, near_utc_s: float) -> Reading:
    texts, missing = table.cells[role], table.missing(role)
    if missing.any():
        texts = ["" if gone else text for text, gone in zip(texts, missing, strict=True)]
    first = next(filter(None, texts), "")
    if role == "time of week":
        return _from_weeks(table, role, near_utc_s)
    if _NUMBER.fullmatch(first):
        in_a_week = "week" in table and np.nanmax(table.numbers(role)) <= _WEEK_S
        if in_a_week and _GPS in clocks_in(f"{table.label('week')} {table.label(role)}"):
            return _from_weeks(table, role, near_utc_s)
        return _from_numbers(table, role, options, near_utc_s)
    if role == "date" or "date" not in table or not re.match(r"\d\d?:\d\d", first):
        return _from_text(table, role, texts, options)
    days = {day: re.sub(r"[T ]00:00:00Z?$", "", day) for day in set(table.cells["date"])}
    pairs = zip(table.cells["date"], texts, strict=True)
    reading = _from_text(table, role, [d and t and f"{days[d]} {t}" for d, t in pairs], options)
    reading.with_date = True
    return reading


def time_column(
    table: Table, near_utc_s: float, options: TimeOptions | None = None, role: str = "time"
) -> Times:
    """A time whose clock nothing states is UTC, whatever the machine's zone."""
    if options is None:
        source = table.source
        options = source.fallbacks if isinstance(source, SourceWithFallbacks) else Fallbacks()
    role = _role_in(table, role)
    reading = _reading(table, role, options, near_utc_s)
    clock_s = reading.clock_s = reading.clock_s + options.clock_offset_s
    if (row := first_true((clock_s < EARLIEST_S) | (clock_s > LATEST_S))) is not None:
        raise table.error(row, role, "that is not between 1957 and 2200")
    takes_scale = not isinstance(options, Fallbacks)
    utc_s, clock, warnings = on_utc(
        table, reading, options.time_scale, options.clock_offset_s, takes_scale
    )
    words = [f"{table.headers[role]!r} as {clock}", reading.form]
    if options.clock_offset_s:
        words.append(f"with {options.clock_offset_s:+.12g} s added")
    return Times(utc_s, ", ".join(filter(None, words)), warnings)


def complete_times(
    table: Table, near_utc_s: float, role: str = "time", options: TimeOptions | None = None
) -> Floats:
    """As `utc_s`, with no cell empty. Warnings join the table's notes."""
    times = time_column(table, near_utc_s, options, role)
    table.warnings += times.warnings
    utc_s = times.utc_s
    if (row := first_true(np.isnan(utc_s))) is not None:
        raise table.error(row, _role_in(table, role), "fill it in, or remove the row")
    return utc_s


def lost_seconds(table: Table, role: str = "time") -> list[str]:
    """A warning if no time shows its seconds, as when a spreadsheet has saved the table."""
    role = _role_in(table, role)
    texts = [dates.split_zone(text)[0] for text in table.cells[role][:1000]]
    shown = re.compile(r":\d\d:\d\d|[T_ ]\d{6}|^[\d.,eE+]{9,}$").search
    if any(map(shown, texts)) or ("week" in table and _NUMBER.fullmatch(texts[0])):
        return []
    return [
        f"{table.source.name}: its times, such as {texts[0]!r}, show no seconds. If a "
        "spreadsheet cut them off, the angles are wrong"
    ]
