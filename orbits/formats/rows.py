"""Rows of words, each a time and some numbers, as ephemeris and attitude files hold them."""

import re
from collections.abc import Sequence

import numpy as np

from orbits.arrays import Floats, first_true
from orbits.errors import OrbitInputError
from orbits.timescales import EARLIEST_S, LATEST_S, format_time, parse_time_s, to_tai_s, to_utc_s

#: The line of each row in its file. XML has none.
Lines = Sequence[int | None]

HIGHEST_DEGREE = 31
_LEAP_SECOND = re.compile(r":\d\d:60")
# No length in any unit, angle or rate comes near this, and its square can't overflow.
_LARGEST_NUMBER = 1e12


def row_numbers(rows: list[list[str]], lines: Lines, widths: tuple[int, ...], used: int) -> Floats:
    """The first `used` numbers after each row's time. A row may hold any of `widths` numbers."""
    values = np.empty((len(rows), used))
    for index, (row, line) in enumerate(zip(rows, lines, strict=True)):
        try:
            values[index] = [float(word) for word in row[1 : used + 1]]
            if len(row) - 1 not in widths or not (np.abs(values[index]) < _LARGEST_NUMBER).all():
                raise ValueError
        except ValueError:
            expected = " or ".join(map(str, widths))
            raise OrbitInputError(
                f"expected a time and {expected} numbers, found {' '.join(row)[:120]!r}", line
            ) from None
    return values


def text_tai_s(texts: list[str], lines: Lines, scale: str) -> Floats:
    """Year-first times on `scale`, as TAI."""
    clock_s = np.array([parse_time_s(t, line) for t, line in zip(texts, lines, strict=True)])
    # Second 60 reads as the next day's first, which already has the new offset from TAI.
    leap_s = np.array([1.0 if scale == "UTC" and _LEAP_SECOND.search(t) else 0.0 for t in texts])
    return to_tai_s(clock_s - leap_s, scale) + leap_s


def utc_text(tai_s: float) -> str:
    return format_time(float(to_utc_s(np.array([tai_s]), "TAI")[0]))


def check_times(tai_s: Floats, lines: Lines) -> None:
    if (row := first_true(~((tai_s > EARLIEST_S) & (tai_s < LATEST_S)))) is not None:
        raise OrbitInputError("this row's time is not between 1957 and 2200", lines[row])
    if (row := first_true(np.diff(tai_s, prepend=-np.inf) <= 0)) is not None:
        raise OrbitInputError(
            f"{utc_text(tai_s[row])} is not after the row before it; times must increase "
            "within a segment",
            lines[row],
        )
