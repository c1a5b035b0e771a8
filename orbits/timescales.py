"""Time as `utc_s`: its text forms, and conversion to and from the atomic scales."""

import calendar
import re
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from orbits.arrays import Floats
from orbits.constants import DAY_S
from orbits.errors import OrbitInputError

if TYPE_CHECKING:
    from skyfield.timelib import Timescale

UNIX_EPOCH_JD = 2440587.5
UNIX_EPOCH_MJD = 40587.0
J2000_UTC_S = 946728000.0
#: From 1957 to 2200, on any scale. A time outside is a misread number.
EARLIEST_S, LATEST_S = -4.2e8, 7.3e9
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
SCALES = ("UTC", "TAI", "TT", "GPS", "TDB", "UT1")
#: The times of Galileo, QZSS, NavIC and BeiDou, as SP3 and RINEX name them.
GNSS_SCALES = ("GAL", "QZS", "IRN", "BDT")
TT_MINUS_TAI_S = 32.184

_AHEAD_OF_TAI_S = {"TAI": 0.0, "TT": TT_MINUS_TAI_S, "BDT": -33.0} | dict.fromkeys(
    ("GPS", "GAL", "QZS", "IRN"), -19.0
)
_UNIX_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
_TIME = re.compile(
    r"(?P<year>\d{4})(?:[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)|[-/:](?P<doy>\d{3}))"
    r"(?:[T:/_ -]\s*(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<zone_h>\d\d?)(?::?(?P<zone_min>\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)


@cache
def skyfield_timescale() -> "Timescale":
    from skyfield.api import load

    return load.timescale(builtin=True)


@cache
def _leap_table() -> tuple[Floats, Floats]:
    scale = skyfield_timescale()
    starts_utc_s = (np.asarray(scale.leap_dates) - UNIX_EPOCH_JD) * DAY_S
    return starts_utc_s, np.concatenate([[10.0], scale.leap_offsets])


def tai_minus_utc_s(utc_s: Floats) -> Floats:
    starts_utc_s, offsets_s = _leap_table()
    return offsets_s[np.searchsorted(starts_utc_s, utc_s, side="right")]


def to_tai_s(clock_s: Floats, scale: str) -> Floats:
    """Readings of a clock on `scale`, as readings of a TAI clock."""
    if scale == "UTC":
        return clock_s + tai_minus_utc_s(clock_s)
    if scale == "TDB":
        from skyfield.timelib import tdb_minus_tt

        return clock_s - tdb_minus_tt(UNIX_EPOCH_JD, clock_s / DAY_S) - TT_MINUS_TAI_S
    if scale == "UT1":
        tt_minus_ut1_s = skyfield_timescale().ut1_jd(UNIX_EPOCH_JD + clock_s / DAY_S).delta_t
        return clock_s + tt_minus_ut1_s - TT_MINUS_TAI_S
    return clock_s - _AHEAD_OF_TAI_S[scale]


def to_utc_s(clock_s: Floats, scale: str) -> Floats:
    """Readings of a clock on `scale`, as UTC."""
    if scale == "UTC":
        return clock_s
    tai_s = to_tai_s(clock_s, scale)
    return tai_s - tai_minus_utc_s(tai_s - tai_minus_utc_s(tai_s))


def parse_time_s(text: str, line: int | None = None) -> float:
    """A year-first calendar or day-of-year time, as seconds since 1970 on its own clock.

    A leap second, 23:59:60.x, shares its value with 00:00:00.x of the next day.
    """
    found = _TIME.fullmatch(text.strip())
    try:
        if found is None:
            raise ValueError("write it like 2026-08-22T12:30:00Z or 2026-234T12:30:00")
        return _seconds(found)
    except ValueError as error:
        raise OrbitInputError(f"{text[:60]!r} is not a time: {error}", line) from None


def _seconds(found: re.Match[str]) -> float:
    year = int(found["year"])
    if found["doy"]:
        if not 1 <= int(found["doy"]) <= (366 if calendar.isleap(year) else 365):
            raise ValueError(f"{year} has no day {found['doy']}")
        ordinal = date(year, 1, 1).toordinal() + int(found["doy"]) - 1
    else:
        ordinal = date(year, int(found["month"]), int(found["day"])).toordinal()
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    zone_s = 3600 * int(found["zone_h"] or 0) + 60 * int(found["zone_min"] or 0)
    if hour > 24 or minute > 59 or second >= 61 or (hour == 24 and minute + second > 0):
        raise ValueError("the hour, minute or second is out of range")
    if zone_s > 14 * 3600 or (found["sign"] and not found["hour"]):
        raise ValueError("the zone offset is not valid")
    minute_s = (ordinal - _UNIX_EPOCH_ORDINAL) * DAY_S + 3600 * hour + 60 * minute
    minute_s += zone_s if found["sign"] == "-" else -zone_s
    if second >= 60 and (minute_s + 60) % DAY_S:
        raise ValueError("second 60 exists only at 23:59 UTC")
    return minute_s + second


def to_datetime64(utc_s: Floats) -> NDArray[np.datetime64]:
    return np.round(np.asarray(utc_s) * 1e6).astype("int64").astype("datetime64[us]")


def format_times(utc_s: Floats) -> NDArray[np.str_]:
    """ISO 8601 with Z, with the fewest decimals that keep every value."""
    stamps = to_datetime64(utc_s)
    micro = stamps.astype("int64")
    precision: Literal["s", "ms", "us"] = "s"
    if (micro % 1000).any():
        precision = "us"
    elif (micro % 1000000).any():
        precision = "ms"
    return np.datetime_as_string(stamps, unit=precision, timezone="UTC")


def format_time(utc_s: float) -> str:
    return str(format_times(np.array([round(utc_s, 3)]))[0])
