"""A log's levels: their unit, wherever it is stated, and the marks of a bad reading."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from orbeam.inputs.layouts import simplified
from orbeam.inputs.table import Table, distinct
from orbits.arrays import Floats, Mask, first_true


@dataclass(frozen=True)
class Unit:
    """The linear value is `factor` times the cell, after undoing its `law`."""

    name: str = field(compare=False)
    quantity: str
    law: str = "linear"
    factor: float = 1.0

    def linear(self, values: Floats) -> Floats:
        if self.law == "decibels":
            return self.factor * 10 ** (values / 10)
        return self.factor * (values**2 if self.law == "amplitude" else values)


_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_SPELLED = {"": "", "kilo": "k", "milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f"}
_DBM = Unit("dBm", "power", "decibels", 1e-3)
_RELATIVE = Unit("relative dB", "relative", "decibels")
_SNR, _CN0 = Unit("SNR in dB", "snr", "decibels"), Unit("C/N0 in dB-Hz", "cn0", "decibels")
# A plain "dB" agrees with any unit in decibels, and doesn't tell which.
_ANY_DB = Unit("dB", "", "decibels")
_WORDS = {f"{p}w": Unit(f"{p}W", "power", factor=f) for p, f in _PREFIXES.items()}
_WORDS |= {f"db{p}w": Unit(f"dB{p}W", "power", "decibels", f) for p, f in _PREFIXES.items()}
_WORDS |= {f"{word}watt{s}": _WORDS[f"{p}w"] for word, p in _SPELLED.items() for s in ("", "s")}
_WORDS |= {"dbm": _DBM, "db": _ANY_DB, "dbfs": _RELATIVE, "dbc": _RELATIVE, "dbhz": _CN0}
#: What --power-unit takes.
POWER_UNITS = {name: _WORDS[name] for name in ("dbm", "dbw", "w", "mw", "uw", "nw", "pw")} | {
    "snr": _SNR,
    "cn0": _CN0,
    "db": _RELATIVE,
    "amplitude": Unit("a relative amplitude", "relative", "amplitude"),
}
_NAME = (
    "(?:rx|received|receive|measured|signal|carrier)?"
    "(?:power|pwr|level|rssi|signal|p)(?:rx|level|in)?"
)
_ABSOLUTE = "|".join(word for word, unit in _WORDS.items() if unit.quantity == "power")
#: In the order in which they are preferred.
LEVEL_ROLES = {
    "power": f"(?:{_NAME})?(?:{_ABSOLUTE})",
    "bare power": f"{_NAME}(db|dbfs)?",
    "cn0": "cn[0o](db|dbhz)?",
    "snr": "snr(db)?",
    "relative": f"rel(ative)?({_NAME})?db",
}
UNIT_ROLE = {"unit": "(power|level)?units?"}
_VOLTS = re.compile(r"[mun]?v|(milli|micro)?volts?|vrms")
_OTHER_UNITS = re.compile(r"db(?:[mun]?v|u|i|k|a|sm)|k|kelvin|jy")
_PER_SOMETHING = re.compile(r"(?:w|dbm|watts?)[\s_]*(?:/|per|_)[\s_]*(?:[kmg]?hz|c?m\^?2)")
_SCALED = re.compile(r"[(\[][^)\]]*\d\s*(?:db\w*|[munp]?w)\s*[)\]]|(?<![a-z])[x*] ?10+(?!\d)")
_NUMBER_AND_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d][^\W\d_]*(?:[-/ ]?[Hh]z)?)")
_IN_REMARK = re.compile(
    r"(?:^\W*|power |level )units?\b[\s:=,;]+(\S+)\W*$|(?:power|level)s? (?:is |are )?in (\S+)",
    re.IGNORECASE,
)
# C libraries, spreadsheets and instruments write these in place of a number.
_BAD_WORDS = re.compile(
    r"[-+]?(1[.,]#\w+|inf(inity)?|∞|[qs]nan|nan\(\w*\))|[-+]nan|#(value!|div/0!|num!|ref!)"
    r"|\*+|-{3,}|err(or)?|invalid|ovld|ovf|ol|(over|under)[ _]?(load|flow|range)?"
    r"|no[ _]?(data|lock|signal)",
    re.IGNORECASE,
)
# SCPI writes 9.9e37 for infinity and 9.91e37 for not-a-number; float32 ends just above.
_LEAST_HUGE = 9.9e37
_FILL_VALUES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768)
# Among levels this far from 0 dB, an exact 0 is a logger's "no reading".
_FAR_FROM_ZERO_DB = {"power": 40.0, "cn0": 20.0}
_MOST_DB, _MOST_LINEAR = 200.0, 1e17


def _folded(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=dB|Db|Watt)", " ", unicodedata.normalize("NFKC", text))
    return re.sub(r"db[-_ ]?hz", "dbhz", text.casefold().replace("μ", "u"))


def units_in(label: str) -> list[Unit]:
    """The units that a header or a cell states. Raises ValueError for one that is no power."""
    text = _folded(label)
    words = re.findall(r"[^\W_]+", text)
    # A short word such as W is a unit only in brackets or at the end.
    placed = [*re.findall(r"[(\[]\s*(\w+)\s*[)\]]", text), *words[-1:]]
    placed += [word for word in words if word.startswith("db") or "watt" in word]
    if _PER_SOMETHING.search(text) or _SCALED.search(text):
        raise ValueError("a density or a scaled unit")
    if foreign := next(filter(_OTHER_UNITS.fullmatch, placed), None):
        raise ValueError(foreign)
    units = [_WORDS[word] for word in placed if word in _WORDS]
    if any(map(_VOLTS.fullmatch, placed)):
        units.append(replace(POWER_UNITS["amplitude"], name="volts, a relative amplitude"))
    joined = re.fullmatch(f"{_NAME}({_ABSOLUTE})", simplified(label))
    if not units and joined:
        units = [_WORDS[joined[1]]]
    if _ANY_DB in units:
        kinds = {"snr": _SNR, "cn[0o]": _CN0, "rel(ative)?": _RELATIVE}
        whole = " ".join(words).replace("c n0", "cn0")
        units += [unit for word, unit in kinds.items() if re.search(rf"\b{word}\b", whole)]
    return units


def _values(table: Table, role: str) -> tuple[Floats, Mask, list[str]]:
    """The numbers, the rows that a word marks as bad, and any unit written in each cell."""
    cells = table.cells[role]
    try:
        values = np.array(cells, dtype=float)
        return values, np.isinf(values), []
    except ValueError:
        pass
    numbers, bad, endings = list(cells), np.zeros(len(cells), dtype=bool), [""] * len(cells)
    for row, cell in enumerate(cells):
        if cell[-1:].isdigit() and "#" not in cell:
            continue
        if _BAD_WORDS.fullmatch(cell):
            numbers[row], bad[row] = "", True
        elif found := _NUMBER_AND_UNIT.fullmatch(cell):
            ending = _folded(found[2])
            if ending in _WORDS or _VOLTS.fullmatch(ending):
                numbers[row], endings[row] = found.groups()
    return replace(table, cells={role: numbers}).numbers(role), bad, endings


def _statements(
    table: Table, role: str, endings: list[str], rows: Mask
) -> Iterator[tuple[str, str, Mask]]:
    """Each text that may state a unit, where it stands, and the rows that it speaks of."""
    header = table.headers[role]
    yield header, f"the column {header!r}", rows
    if unit := table.units.get(role):
        yield header.removesuffix(f" {unit}"), f"the column {header!r}", rows
        yield unit, "the row of units", rows
    for line, remark in table.remarks:
        if found := _IN_REMARK.search(remark):
            yield found[1] or found[2], f"line {line}", rows
    if "unit" in table:
        for text, some in distinct(table.cells["unit"], rows):
            yield text, f"the column {table.headers['unit']!r}", some
    if endings:
        for text, some in distinct(endings, rows):
            yield text, "the cell", some


def _row_units(
    table: Table, role: str, endings: list[str], rows: Mask, option: str | None
) -> list[tuple[Unit, Mask]]:
    """Each unit with its rows. Every statement about a row must agree."""
    stated: list[tuple[Unit, str, Mask]] = []
    for text, where, some in _statements(table, role, endings, rows):
        try:
            stated += [(unit, where, some) for unit in units_in(text)]
        except ValueError as error:
            raise table.source.error(
                f"{where} states {text!r}, and {error} is no unit of received power. Convert the "
                "values to dBm, and name the column power_dbm"
            ) from None
    if option:
        stated.append((POWER_UNITS[option], "--power-unit", rows))
    for index, (unit, where, some) in enumerate(stated):
        for other, elsewhere, others in stated[:index]:
            agree = unit == other or (_ANY_DB in (unit, other) and unit.law == other.law)
            if not agree and (both := some & others).any():
                raise table.error(
                    int(both.argmax()),
                    role,
                    f"{elsewhere} says {other.name}, but {where} says {unit.name}. Remove the one "
                    "that is wrong",
                )
    found: dict[Unit, Mask] = {}
    for unit, _, some in stated:
        if unit != _ANY_DB:
            found[unit] = found.get(unit, some) | some
    if (row := first_true(rows & ~np.any(list(found.values()), axis=0))) is not None:
        in_db = any(unit == _ANY_DB for unit, _, _ in stated)
        choices = [n for n, unit in POWER_UNITS.items() if unit.law == "decibels" or not in_db]
        fix = f"Name its unit in the header, or say --power-unit with one of {', '.join(choices)}"
        raise table.error(row, role, f"nothing names its unit of power. {fix}")
    return list(found.items())


def _fill_values(values: Floats, unit: Unit) -> Mask:
    """A positive fill value could be a true reading in a small linear unit."""
    could_be_true = unit.law != "decibels" and (unit.factor < 1e-3 or unit.quantity != "power")
    bad = np.isin(-values if could_be_true else np.abs(values), _FILL_VALUES)
    far_db = _FAR_FROM_ZERO_DB.get(unit.quantity, np.inf)
    if unit.law == "decibels" and (values == 0).any() and values.any():
        bad |= (values == 0) & (np.median(np.abs(values[values != 0])) > far_db)
    return bad


@dataclass(frozen=True)
class Levels:
    """`linear` is in watts or a plain ratio; NaN for an empty cell and for a `bad` reading."""

    linear: Floats
    bad: Mask
    quantity: str
    read_as: str


def read_levels(table: Table, role: str, among: Mask, option: str | None) -> Levels:
    values, bad, endings = _values(table, role)
    bad = bad | (np.abs(values) >= _LEAST_HUGE)
    units = _row_units(table, role, endings, among & ~bad & ~np.isnan(values), option)
    linear = np.full(len(values), np.nan)
    for unit, rows in units:
        bad[rows] = _fill_values(values[rows], unit)
        rows = rows & ~bad
        in_db = unit.law == "decibels"
        too_large = values > _MOST_DB if in_db else np.abs(values) > _MOST_LINEAR
        if (row := first_true(rows & too_large)) is not None:
            raise table.error(row, role, f"that is no received level in {unit.name}")
        negative = np.flatnonzero(rows & (values < 0))
        if unit.law == "amplitude" and len(negative):
            raise table.error(negative[0], role, "an amplitude is not negative. Is it in dB?")
        if not in_db and len(negative) > 0.9 * rows.sum():
            rule = "nearly all are negative, as watts can't be. Is it in dBm?"
            raise table.error(negative[0], role, rule)
        linear[rows] = unit.linear(values[rows])
    names = " and ".join(unit.name for unit, _ in units)
    quantities = {unit.quantity for unit, _ in units}
    if len(quantities) > 1:
        raise table.source.error(f"{table.headers[role]} mixes {names}; keep the rows of one kind")
    read_as = f"{table.headers[role]!r} as {names or 'empty'}"
    return Levels(linear, bad, quantities.pop() if quantities else "power", read_as)
