"""Dates and times in words, as receivers, STK and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np

from orbits.arrays import Floats
from orbits.constants import DAY_S
from orbits.errors import OrbitInputError
from orbits.timescales import MONTHS, parse_time_s

# From the weekday of 1970-01-01.
_WEEKDAYS = ["thu", "fri", "sat", "sun", "mon", "tue", "wed"]
_WEEKDAY = re.compile(rf"({'|'.join(_WEEKDAYS)})(?:[a-z]{{0,3}}day|s|rs?)?\b\.?,? *", re.IGNORECASE)
_PLAIN = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(?:\.\d{1,9})?"
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[T_ ](\d\d):?(\d\d):?(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\b,?")
_NAMED = re.compile(
    r"(?:(\d\d?)\.?[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? +(\d\d?)),?[- ](\d{4}),?", re.IGNORECASE
)
# As C's ctime and the date command write it: Aug 22 00:27:30 UTC 2026.
_YEAR_AFTER_CLOCK = re.compile(r"([a-z]{3} +\d\d?) (\d\d?:\d\d.*) (\d{4})", re.IGNORECASE)
_HALF_DAY = re.compile(r"(\d\d?)(:[\d:.,]+)\s*([AP])M\b", re.IGNORECASE)
_ZONE = re.compile(r":\d\d(?:[.,]\d*)?(\s*[A-Za-z+\-(\[].*)")
_BLOCK_ROWS = 20_000


def plain_times_s(texts: Sequence[str], ending: str) -> Floats | None:
    """The quick way, if every text is empty or a plain ISO 8601 time with this `ending`."""
    row = f"(?:{_PLAIN}{re.escape(ending)})?"
    all_plain = re.compile(rf"{row}(?:\n{row})*+", re.ASCII).fullmatch
    clock_s = np.empty(len(texts))
    for first in range(0, len(texts), _BLOCK_ROWS):
        block = texts[first : first + _BLOCK_ROWS]
        if not all_plain("\n".join(block)):
            return None
        try:
            stamps = np.array([text.removesuffix(ending) for text in block], "datetime64[us]")
        except ValueError:
            return None
        seconds = np.where(np.isnat(stamps), np.nan, stamps.astype("int64") / 1e6)
        clock_s[first : first + _BLOCK_ROWS] = seconds
    return clock_s


def split_zone(text: str) -> tuple[str, str]:
    """A time, and the zone or scale that follows it."""
    found = _ZONE.search(text)
    return (text[: found.start(1)], found[1]) if found else (text, "")


def year_last_dates(texts: Sequence[str]) -> dict[tuple[str, ...], int]:
    """The numbers of each distinct date like 01/02/2026, with the first row that has it."""
    dates: dict[tuple[str, ...], int] = {}
    for row, text in enumerate(texts):
        weekday = _WEEKDAY.match(text)
        if found := _YEAR_LAST.match(text, weekday.end() if weekday else 0):
            dates.setdefault(found.groups(), row)
    return dates


def evident_order(dates: Sequence[tuple[str, ...]]) -> str | None:
    """Day against month, where a value above 12 settles it or it makes no difference."""
    if any(len(year) < 4 for _, _, year in dates):
        return None
    if any(int(first) > 12 for first, _, _ in dates):
        return "dmy"
    if any(int(second) > 12 for _, second, _ in dates):
        return "mdy"
    return "dmy" if all(int(first) == int(second) for first, second, _ in dates) else None


def _whole_day(found: re.Match[str]) -> str:
    hour, rest, half = found.groups()
    return f"{int(hour) % 12 + (12 if half in 'Pp' else 0)}{rest}"


def _year_first(text: str, order: str | None) -> str:
    if found := _YEAR_AFTER_CLOCK.fullmatch(text):
        text = found.expand(r"\1 \3 \2")
    if found := _COMPACT.match(text):
        text = found.expand(r"\1-\2-\3T\4:\5:\6") + text[found.end() :]
    elif found := _YEAR_LAST.match(text):
        day, month = (found[1], found[2]) if order == "dmy" else (found[2], found[1])
        year = found[3] if len(found[3]) == 4 else f"{19 if found[3] >= '57' else 20}{found[3]}"
        text = f"{year}-{month}-{day}{text[found.end() :]}"
    elif (found := _NAMED.match(text)) and (name := (found[2] or found[3])[:3].lower()) in MONTHS:
        text = f"{found[5]}-{MONTHS.index(name) + 1}-{found[1] or found[4]}{text[found.end() :]}"
    return _HALF_DAY.sub(_whole_day, text)


def parse_date(text: str, order: str | None) -> tuple[float, str]:
    """Seconds since 1970 on the text's own clock, and what it says of that clock."""
    weekday = _WEEKDAY.match(text)
    time, zone = split_zone(_year_first(text[weekday.end() :] if weekday else text, order))
    if ":59:60" in time and re.search(r"\d", zone):
        # Away from Greenwich, a leap second is not at midnight.
        return parse_time_s(time.replace(":59:60", ":59:59")) + 1, zone
    clock_s = parse_time_s(time)
    if weekday and ":59:60" not in time:
        true_day = _WEEKDAYS[int(clock_s // DAY_S) % 7]
        if true_day != weekday[1].lower():
            raise OrbitInputError(
                f"{text[:60]!r} is read as {time}, which is a {true_day.title()}; correct the date"
            )
    return clock_s, zone
