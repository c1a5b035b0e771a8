"""What STK's ephemeris and attitude files share: keywords, then a layout's name, then rows."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from orbits.arrays import Floats
from orbits.constants import DAY_S
from orbits.errors import OrbitInputError
from orbits.formats.rows import HIGHEST_DEGREE, check_times, row_numbers, text_tai_s
from orbits.frames import earth_frame
from orbits.timescales import MONTHS

_DATE = re.compile(r"(\d\d?) ([a-z]{3})[a-z]* (\d{4}) (\S+)(?: UTCG)?", re.IGNORECASE)
_DATE_WORDS = 4
_ELAPSED_UNITS_S = {"EPSEC": 1.0, "EPMIN": 60.0, "EPHR": 3600.0, "EPDAY": DAY_S}
_DATE_SCALES = {"UTCG": "UTC", "TAIG": "TAI", "TDTG": "TT", "GPSG": "GPS", "TDBG": "TDB"}
# Tables that may follow the states, and are not used.
_OTHER_TABLES = ("covariancetime", "stateerrortransition")
_KEYWORD = re.compile(r"[A-Za-z]{4}")
# A boundary is written with fewer digits than its row by some programs.
_SAME_TIME_S = 1e-3


def stk_kind(text: str) -> str | None:
    """ "Ephemeris" or "Attitude", or None for other text."""
    found = re.search(r"^[ \t]*BEGIN[ \t]+(Ephemeris|Attitude)\b", text[:20000], re.I | re.M)
    return found[1].title() if found else None


def stk_frame(name: str) -> str | None:
    """Our name for one of STK's Earth frames. Its "Inertial" is the ICRF."""
    return {"FIXED": "ITRF", "INERTIAL": "GCRF"}.get(name.upper()) or earth_frame(name)


def _year_first(text: str) -> str:
    found = _DATE.fullmatch(text)
    if found is None or found[2].lower() not in MONTHS:
        return text
    return f"{found[3]}-{MONTHS.index(found[2].lower()) + 1}-{found[1]}T{found[4]}"


@dataclass
class StkFile:
    """`keywords` has each value and its line, by the keyword in lower case."""

    keywords: dict[str, tuple[str, int]] = field(default_factory=dict)
    layout: str = ""
    layout_line: int | None = None
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int | None] = field(default_factory=list)
    boundaries: list[tuple[list[str], int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def get(self, key: str, default: str = "") -> str:
        return self.keywords.get(key.lower(), (default, 0))[0]

    def error(self, key: str, fix: str) -> OrbitInputError:
        value, line = self.keywords.get(key.lower(), ("missing", None))
        return OrbitInputError(f"{key} is {value[:80] or 'empty'}; {fix}", line)

    def date_tai_s(self, key: str) -> float:
        if not self.get(key):
            raise self.error(key, f"add a line like '{key} 22 Aug 2026 00:00:00'")
        text, line = self.keywords[key.lower()]
        return float(text_tai_s([_year_first(text)], [line], "UTC")[0])

    def points(self, default: int) -> int:
        """How many rows each interpolation takes."""
        for key in ("InterpolationSamplesM1", "InterpolationOrder"):
            if text := self.get(key):
                if not re.fullmatch("[0-9]{1,2}", text) or not 1 <= int(text) <= HIGHEST_DEGREE:
                    raise self.error(key, f"use 1 to {HIGHEST_DEGREE}")
                return int(text) + 1
        return default

    def _timed(
        self, rows: list[list[str]], lines: list[int | None], width: int
    ) -> tuple[Floats, Floats]:
        form = self.get("TimeFormat", "EpSec").upper()
        if form in _DATE_SCALES:
            rows = [[_year_first(" ".join(r[:_DATE_WORDS])), *r[_DATE_WORDS:]] for r in rows]
        elif form not in _ELAPSED_UNITS_S and form != "ISO-YMD":
            raise self.error("TimeFormat", "export the file with EpSec, UTCG or ISO-YMD")
        values = row_numbers(rows, lines, (width,), width)
        if form not in _ELAPSED_UNITS_S:
            return text_tai_s([r[0] for r in rows], lines, _DATE_SCALES.get(form, "UTC")), values
        elapsed = row_numbers([["", row[0]] for row in rows], lines, (1,), 1)[:, 0]
        return self.date_tai_s("ScenarioEpoch") + _ELAPSED_UNITS_S[form] * elapsed, values

    def table(self, width: int) -> tuple[Floats, Floats, list[slice]]:
        """Times in TAI, the `width` numbers of each row, and the rows of each segment.

        A boundary has either a row for each side, at one time, or one row that both share.
        """
        tai_s, values = self._timed(self.rows, self.lines, width)
        starts = {0, *(np.flatnonzero(np.diff(tai_s) == 0) + 1).tolist()}
        shared = set()
        for words, line in self.boundaries:
            boundary_s = self._timed([words], [line], 0)[0][0]
            row = int(np.searchsorted(tai_s, boundary_s - _SAME_TIME_S))
            if 0 < row < len(tai_s) and not starts & {row, row + 1}:
                starts.add(row)
                if tai_s[row] <= boundary_s + _SAME_TIME_S:
                    shared.add(row)
        edges = pairwise([*sorted(starts), len(tai_s)])
        segments = [slice(first, end + 1 if end in shared else end) for first, end in edges]
        for segment in segments:
            check_times(tai_s[segment], self.lines[segment])
        # A last row that is a boundary starts nothing new.
        return tai_s, values, [s for s in segments if s.stop - s.start > 1 or s.start not in shared]


def _parsed(text: str, kind: str) -> StkFile:
    file, table, block = StkFile(), "", ""
    for number, raw in enumerate(text.splitlines(), 1):
        words = raw.partition("#")[0].split()
        if not words:
            continue
        key, value = words[0].lower(), " ".join(words[1:])
        if key == "end" and value.lower() == kind.lower():
            return file
        if key in ("begin", "end"):
            block = value.lower() if key == "begin" and value.lower() != kind.lower() else ""
        elif block:
            if block == "segmentboundarytimes":
                file.boundaries.append((words, number))
        elif key.startswith(_OTHER_TABLES):
            table = "other"
        elif key.startswith(kind.lower()) and not value and not file.layout:
            file.layout, file.layout_line, table = words[0], number, "states"
        elif _KEYWORD.match(key) or not table:
            file.keywords[key] = value, number
        elif table == "states":
            file.rows.append(words)
            file.lines.append(number)
    raise OrbitInputError(f"there is no END {kind}; the file may have been cut short")


def read_stk(text: str, kind: str) -> StkFile:
    """`kind` is "Ephemeris" or "Attitude"."""
    file = _parsed(text, kind)
    if not file.rows:
        raise OrbitInputError(f"it has no rows under a line such as {kind}Time...")
    if file.get("CentralBody", "Earth").lower() != "earth":
        raise file.error("CentralBody", "Orbeam handles Earth orbits only")
    if file.get("TimeScale", "TAI").upper() != "TAI":
        raise file.error("TimeScale", "export the file with STK's usual scale, TAI")
    key = f"NumberOf{kind}Points"
    count = file.get(key, str(len(file.rows)))
    if not re.fullmatch("0*[1-9][0-9]{0,11}", count):
        raise file.error(key, "give the number of rows, or remove the line")
    if int(count) < len(file.rows):
        file.notes.append(
            f"{key} is {count}, so the {len(file.rows) - int(count):,} row(s) after those are "
            "left out, as in STK"
        )
        del file.rows[int(count) :], file.lines[int(count) :]
    return file
