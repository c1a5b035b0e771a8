"""What the columns of a pattern table mean: their names, their units and their values."""

import re
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from orbeam.inputs.layouts import simplified
from orbeam.inputs.table import Table
from orbits.arrays import Floats, Mask, first_true
from reconstruction.formats.units import ANGLE_UNITS_DEG, DIPOLE_DBI, FREQUENCY_UNITS_GHZ, from_db

Meaning = TypeVar("Meaning")

ANGLE_NAMES = {
    "angle": "angle|azimuth|az",
    "off_cut": "offcut|elevation|el",
    "theta": "theta|cone",
    "phi": "phi",
}
_FREQUENCY_NAME = "frequency|freq|f(?=.*hz)"
_LEVEL_NAME = "(?:reali[sz]ed|relative|total)?gain|directivity|power|pattern|amplitude|magnitude"
_LEVEL_UNITS = {
    **dict.fromkeys(("dbi", "dbic", "dbil"), "dbi"),
    **dict.fromkeys(("linear", "lin"), "linear"),
    "dbd": "dbd",
    "db": "db",
}
# Known only to be refused, and not passed over. "Grad" is a degree in German and a gon in English.
_UNCLEAR_ANGLE_UNITS = ("grad", "gon", "mil", "mils", "turns", "rev")
_ANGLE_UNIT = "|".join([*ANGLE_UNITS_DEG, *_UNCLEAR_ANGLE_UNITS])
# A row of units may repeat a header's own unit, or contradict it.
_LEVEL = f"(?:{_LEVEL_NAME})?(?:{{}})(?:{'|'.join(_LEVEL_UNITS)})?"
#: Columns of levels, in order of preference.
LEVEL_ROLES = {
    "dbi": _LEVEL.format("dbi[cl]?|dbd") + "|db(realized)?gaintotal",
    "linear": "power|(gain|power)?lin(ear)?(lin(ear)?|db[id]?)?|linear(gain|power)",
    "db": _LEVEL.format("db"),
    "bare": "gain",
    "relative": "relativedb",
}
#: Columns whose values part the rows into several patterns, or into good and bad readings.
LABEL_ROLES = {
    "polarisation": "pol|polari[sz]ation|component",
    "plane": "plane|cut",
    "beam": "(beam|swath|mode|state)(id|name|number)?",
    "port": "(port|element|feed|antenna)(id|name|number)?",
    "band": "band|channel",
    "wavelength": "(wavelength|lambda)([mcuμn]?m)?",
    "steering": f"(scan|steer|steering|tilt)(angle)?({_ANGLE_UNIT})?",
    "quality": "(quality)?flag|quality|status|bad|invalid",
}
_UNIT_ROLES = {
    "angle_unit": "(angle|theta)units?",
    "level_unit": "(gain|power|level)?units?",
    "frequency_unit": "freq(uency)?units?",
}
ROLES = {
    **{role: f"({name})({_ANGLE_UNIT}){{0,2}}" for role, name in ANGLE_NAMES.items()},
    **LEVEL_ROLES,
    **LABEL_ROLES,
    **_UNIT_ROLES,
    "frequency": f"({_FREQUENCY_NAME})([kmgt]?hz){{0,2}}",
    "covered": "covered",
    "valid": "valid",
    "negative": "negative",
    "low": "powerlow",
    "high": "powerhigh",
}
# What instruments and solvers write where they have no value.
_MARKERS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, 9.9e37, 9.91e37, -9.9e37)
_HIGHEST_GAIN_DB = 200.0
# A least-squares pattern dips a little below zero; a column in dB does so by more than this share.
_DEEPEST_DIP = 0.1
_YES, _NO = ("true", "1", "1.0", "yes"), ("false", "0", "0.0", "no")


def _unit_column(table: Table, role: str) -> list[str]:
    """The one unit that a column of units gives, if there is such a column."""
    units = [simplified(cell) for cell in table.cells.get(role, [])]
    stated = [unit for unit in dict.fromkeys(units) if unit]
    if len(stated) > 1:
        raise table.error(units.index(stated[1]), role, "every row must have the same unit")
    return stated


def _unit(
    table: Table, role: str, name: str, units: Mapping[str, Meaning], unit_role: str
) -> Meaning | None:
    """What a column's header, the row of units and a column of units agree on."""
    after_name = re.sub(f"^(?:{name})", "", simplified(table.label(role)))
    word = "|".join(sorted(units, key=len, reverse=True))
    found = re.fullmatch(f"({word})?({word})?", after_name)
    stated = [unit for unit in found.groups() if unit] if found else [after_name]
    stated += _unit_column(table, unit_role)
    for unit in stated:
        if unit not in units:
            raise table.source.error(
                f"the unit of {table.headers[role]} is {unit[:20]!r}; use one such as "
                f"{next(iter(units))}"
            )
    if len({units[unit] for unit in stated}) > 1:
        raise table.source.error(
            f"{table.headers[role]} is said to be in {' and in '.join(stated)}; keep the right one"
        )
    return units[stated[0]] if stated else None


def _require_degrees(table: Table, role: str) -> None:
    """A bare angle is in degrees, unless a title or a comment puts that in doubt."""
    for line, remark in table.remarks:
        for word in re.findall(r"\w+", remark.casefold()):
            if ANGLE_UNITS_DEG.get(word, 1) != 1:
                raise table.source.error(
                    f"this line speaks of {word}, and the column {table.headers[role]} has no "
                    f"unit; end its name with _{word} or _deg",
                    line,
                )


def angles_deg(table: Table, role: str) -> Floats:
    unit_deg = _unit(table, role, ANGLE_NAMES[role], ANGLE_UNITS_DEG, "angle_unit")
    if unit_deg is None:
        _require_degrees(table, role)
        unit_deg = 1.0
    values = table.numbers(role, "deg" if unit_deg == 1 else "")
    if (row := first_true(np.abs(values) > 360.01 / unit_deg)) is not None:
        raise table.error(row, role, "an angle must lie within 360 deg")
    return values * unit_deg


def frequencies_ghz(table: Table) -> Floats | None:
    """None for a column with one value and no unit, which parts no rows."""
    unit_ghz = _unit(table, "frequency", _FREQUENCY_NAME, FREQUENCY_UNITS_GHZ, "frequency_unit")
    if unit_ghz:
        return table.complete("frequency") * unit_ghz
    if len(set(table.cells["frequency"])) > 1:
        raise table.source.error(
            f"the column {table.headers['frequency']} has several values and no unit; name it "
            "frequency_ghz, frequency_mhz or frequency_hz"
        )
    return None


def flags(table: Table, role: str) -> Mask:
    words = [cell.lower() for cell in table.cells[role]]
    if (row := first_true(~np.isin(words, _YES + _NO))) is not None:
        raise table.error(row, role, "it must be true or false")
    return np.isin(words, _YES)


def levels(table: Table, role: str) -> tuple[Floats, str]:
    """Linear power, NaN where there is none, and what it is measured from: dbi, db or linear."""
    header = simplified(table.headers[role])
    unit: str | None
    if header.endswith("gaintotal"):
        unit = "dbi"
    elif header in ("lineargain", "linearpower"):
        unit = "linear"
    elif role == "relative":
        unit = "db"
    else:
        unit = _unit(table, role, _LEVEL_NAME, _LEVEL_UNITS, "level_unit")
    if unit is None and role == "bare":
        raise table.source.error("the column gain has no unit; name it gain_db, gain_dbi or power")
    if unit is None or unit == "linear":
        return _linear_levels(table, role), "linear"
    values = table.numbers(role, unit)
    values[np.isin(values, _MARKERS)] = np.nan
    values[np.char.lower(np.array(table.cells[role], dtype=str)) == "-inf"] = -np.inf
    if (row := first_true(values > _HIGHEST_GAIN_DB)) is not None:
        raise table.error(row, role, "that is no gain in dB")
    if unit == "dbd":
        return from_db(values + DIPOLE_DBI), "dbi"
    return from_db(values), unit


def _linear_levels(table: Table, role: str) -> Floats:
    values = table.numbers(role)
    values[np.isin(values, _MARKERS)] = np.nan
    if (row := first_true(values > 10 ** (_HIGHEST_GAIN_DB / 10))) is not None:
        raise table.error(row, role, "that is no antenna's gain")
    too_low = values < -_DEEPEST_DIP * np.fmax.reduce(values, initial=0)
    if "negative" in table:
        too_low &= ~flags(table, "negative")
    if (row := first_true(too_low)) is not None:
        raise table.error(
            row, role, "linear power is not negative. If it is in dB, name it gain_db"
        )
    return values
