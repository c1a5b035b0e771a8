"""What the pattern readers share: numbered lines of numbers, and the choice of a frequency."""

import re

import numpy as np

from reconstruction.arrays import Floats
from reconstruction.errors import PatternInputError
from reconstruction.formats.units import FREQUENCY_UNITS_GHZ

# A pattern changes too little over such a share of its frequency to call for a warning.
_SAME_FREQUENCY_SHARE = 0.005
# Fortran drops the E from a three-digit exponent.
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")


def numbers(line: str) -> list[float] | None:
    """The line's finite numbers, or None if it holds anything else."""
    words = line.replace(",", " ").split()
    try:
        values = [float(word) for word in words]
    except ValueError:
        try:
            values = [
                float(_BARE_EXPONENT.sub("E", word.upper().replace("D", "E"))) for word in words
            ]
        except ValueError:
            return None
    return values if all(abs(value) < 1e100 for value in values) else None


class Lines:
    """A file's lines, read in order. A line that starts with `comment` counts as blank."""

    def __init__(self, text: str, comment: str | None = None) -> None:
        if comment:
            text = re.sub(rf"(?m)^[ \t]*{re.escape(comment)}.*", "", text)
        self.lines, self.number = text.rstrip().splitlines(), 0

    @property
    def left(self) -> int:
        return len(self.lines) - self.number

    def error(self, message: str) -> PatternInputError:
        return PatternInputError(message, self.number)

    def peek(self) -> str:
        return self.lines[self.number] if self.left else ""

    def text(self, what: str) -> str:
        if not self.left:
            raise self.error(f"the file ends where {what} should follow; it may be cut short")
        self.number += 1
        return self.lines[self.number - 1]

    def filled(self, what: str) -> str:
        """The next line that is not blank."""
        while not (line := self.text(what).strip()):
            pass
        return line

    def numbers(self, count: int, what: str) -> list[float]:
        line = self.filled(what)
        values = numbers(line)
        if values is None or len(values) != count:
            raise self.error(f"expected {count} numbers ({what}), found {line[:80]!r}")
        return values

    def count(self, value: float, what: str) -> int:
        """A size from the header, which the rest of the file must be long enough to hold."""
        if value != int(value) or not 1 <= value <= self.left:
            raise self.error(f"{what} is {value:g}, but {self.left} lines follow")
        return int(value)

    def table(self, rows: int, columns: int, what: str) -> Floats:
        return np.array([self.numbers(columns, what) for _ in range(rows)]).reshape(rows, columns)

    def rest(self, columns: int, what: str) -> Floats:
        """A table of all the lines that are left, of which there must be one."""
        filled = [line for line in self.lines[self.number :] if line.strip()]
        return self.table(max(len(filled), 1), columns, what)

    def end(self) -> None:
        if self.left:
            raise self.error(f"{self.left} more lines follow than the header announces")


def frequency_in(text: str) -> float | None:
    found = re.search(
        r"(\d+\.?\d*(?:e[-+]?\d\d?)?)\s*([tgmk]?hz)\b", text[:300], re.IGNORECASE | re.ASCII
    )
    return float(found[1]) * FREQUENCY_UNITS_GHZ[found[2].lower()] if found else None


def choose_set(
    frequencies_ghz: list[float | None], wanted_ghz: float, wanted_set: int | None
) -> tuple[int, tuple[str, ...]]:
    """Which of a file's sets to use, and what the user should know about that.

    `wanted_ghz` is NaN where no frequency was stated.
    """
    count = len(frequencies_ghz)
    if np.isnan(wanted_ghz) and wanted_set is None and len({*frequencies_ghz} - {None}) > 1:
        raise PatternInputError("it holds several frequencies; choose with link.frequency_ghz")
    if wanted_set is not None:
        if not 1 <= wanted_set <= count:
            raise PatternInputError(f"set {wanted_set} was asked for, but the file has {count}")
        index = wanted_set - 1
    else:
        misses = [np.inf if ghz is None else abs(ghz - wanted_ghz) for ghz in frequencies_ghz]
        index = 0 if None in frequencies_ghz else int(np.argmin(misses))
    used_ghz, notes = frequencies_ghz[index], []
    alike = count if None in frequencies_ghz else frequencies_ghz.count(used_ghz)
    if wanted_set is None and alike > 1:
        notes.append(
            f"it holds {alike} sets that no frequency tells apart, and the first of them, set "
            f"{index + 1}, is used; name another with {{ file = ..., set = N }}, or --truth-set N"
        )
    if used_ghz is not None and abs(used_ghz / wanted_ghz - 1) > _SAME_FREQUENCY_SHARE:
        which = "its nearest frequency" if wanted_set is None else f"set {wanted_set}"
        notes.append(f"{which}, {used_ghz:g} GHz, is used for the link's {wanted_ghz:g} GHz")
    return index, tuple(notes)
