"""Antenna patterns from tables, Orbeam's own pattern.csv among them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbeam.inputs import pattern_columns as columns
from orbeam.inputs.layouts import simplified
from orbeam.inputs.source import Source
from orbeam.inputs.table import Table, read_table
from orbits.arrays import Floats, Mask, first_true
from reconstruction.arrays import Z_95
from reconstruction.directions import to_polar_deg
from reconstruction.domain import WELL_COVERED, Domain
from reconstruction.formats.text import choose_set
from reconstruction.formats.units import DIRECTIVITY_NOTE
from reconstruction.patterns import Pattern, cut_pattern, grid_pattern, radial_pattern
from reconstruction.polar_patterns import polar_pattern
from reconstruction.table_axes import EDGE_DEG

_WANTED = (
    "an angle (angle_deg, or theta_deg and phi_deg) and a level (gain_db, gain_dbi or power), "
    "nor is it a CST, FEKO, GRASP, HFSS, MSI or STK file"
)
# Two columns of one pattern, each rounded, agree within these shares of a value and of the peak.
_AGREED_SHARE, _AGREED_PEAK_SHARE = 0.15, 0.01
# A spline through ones (covered) and zeros passes this most of a step beyond the last covered
# row, which takes in the samples at the edge, and its ripples farther out stay below it.
_COVERED_ABOVE = 0.1
_HEADER_CHARACTERS = 4000
_BAND_ROLES = {"linear", "low", "high"}


def has_pattern(roles: set[str]) -> bool:
    return bool(roles & {"angle", "theta", "off_cut"} and roles & set(columns.LEVEL_ROLES))


def _gain(table: Table, nominal_dbi: float | None) -> tuple[Floats, str, str, list[str]]:
    """Linear gain by row, its unit, the role of its column, and notes."""
    roles = [role for role in columns.LEVEL_ROLES if role in table]
    gain, unit = columns.levels(table, roles[0])
    notes = [DIRECTIVITY_NOTE] if "directivity" in simplified(table.headers[roles[0]]) else []
    if len(roles) > 1 and np.isnan(gain).all():
        # As in a pattern.csv whose level is unknown: gain_dbi is empty, and the next has the shape.
        gain = columns.levels(table, roles[1])[0]
        measured = columns.flags(table, "covered") if "covered" in table else np.isfinite(gain)
        peak = np.fmax.reduce(gain[measured], initial=0)
        return gain / peak if peak > 0 else gain, "db", roles[1], notes
    if unit == "linear":
        return gain * 10 ** ((nominal_dbi or 0) / 10), unit, roles[0], notes
    if roles[0] == "dbi" and "linear" in table:
        # As in pattern.csv: the gain in dBi fixes the level, whatever the nominal gain was then,
        # and the power fills in where it is negative and so has no dB.
        power = columns.levels(table, "linear")[0]
        both = np.flatnonzero((power > 0) & (gain > 0))
        if len(both):
            top = both[gain[both].argmax()]
            with np.errstate(over="ignore", invalid="ignore"):
                factor = gain[top] / power[top]
                scaled = power * factor
            allowed = _AGREED_SHARE * gain + _AGREED_PEAK_SHARE * gain[top]
            if (row := first_true(np.abs(scaled - gain) > allowed)) is not None:
                rule = f"{table.headers['linear']} gives another pattern. Remove one of the two"
                raise table.error(row, "dbi", rule)
            gain = np.where(np.isnan(gain), scaled, gain)
    return gain, unit, roles[0], notes


def _require_one_pattern(table: Table, use: Mask, has_two_angles: bool) -> list[str]:
    notes = []
    for role in columns.LABEL_ROLES:
        # Beside two angles, the name of a cut only repeats one of them.
        if role not in table or (role == "plane" and has_two_angles):
            continue
        labels = np.array(table.cells[role])
        first = str(labels[use][0])
        if (row := first_true(use & (labels != first))) is not None:
            raise table.error(
                row,
                role,
                f"earlier rows have {first[:40]!r}. Keep the rows of one {table.headers[role]}, "
                "or remove that column if they all belong to one pattern",
            )
        if role == "polarisation" and simplified(first).startswith(("cross", "xpol", "cx")):
            notes.append("it holds only the cross polarisation, which is taken as the total")
    return notes


def _line_pattern(table: Table, role: str, axis: Floats, gain: Floats, as_cut: bool) -> Pattern:
    one_sided = axis.min() >= -EDGE_DEG and axis.max() <= 180 + EDGE_DEG
    if role == "theta" and one_sided:
        return radial_pattern(axis, gain)
    # The first release wrote a radial pattern.csv with angle_deg alone, as it did a cut.
    is_own = role == "angle" and "negative" in table
    if is_own and one_sided and (axis.min() == 0 or not as_cut):
        return radial_pattern(axis, gain).noting(
            "it is a pattern.csv with no negative angle, and is taken as radial. If it is one "
            "side of a cut, add a column off_cut_deg of zeros"
        )
    pattern = cut_pattern(axis, gain)
    if role == "off_cut":
        return pattern.noting(f"its only angle, {table.headers[role]}, is taken along cut_axis")
    return pattern


def zenith_notes(at: dict[str, Floats]) -> list[str]:
    """For an azimuth and elevation that look like those of the sky above a ground antenna."""
    if at["off_cut"].min() >= 0 and at["off_cut"].max() > 0 and np.ptp(at["angle"]) > 270:
        return [
            "its elevations are all on one side, and the boresight is taken at azimuth 0, "
            "elevation 0. If it is at the zenith, give theta_deg = 90 - elevation and phi_deg"
        ]
    return []


def without_repeated_cone(at: dict[str, Floats]) -> dict[str, Floats]:
    """The cone angle may only repeat the other, as in a radial pattern.csv."""
    if set(at) == {"angle", "theta"}:
        cone_deg = to_polar_deg(np.column_stack([at["angle"], 0 * at["angle"]]))[0]
        if np.allclose(at["theta"], cone_deg, equal_nan=True):
            return {"theta": at["theta"]} if at["angle"].min() >= 0 else {"angle": at["angle"]}
    return at


def varying_angle(table: Table, at: dict[str, Floats], fixed_deg: float) -> str:
    """The role of a line's one angle. The others stay within `fixed_deg`."""
    varying = [role for role in at if np.ptp(at[role]) > fixed_deg] or list(at)[:1]
    if len(varying) > 1 or varying == ["phi"]:
        raise table.source.error(
            f"its angles, {' and '.join(table.headers[role] for role in at)}, are of two systems. "
            "Name them theta_deg and phi_deg, or angle_deg and off_cut_deg"
        )
    return varying[0]


def _pattern(table: Table, at: dict[str, Floats], gain: Floats, as_cut: bool) -> Pattern:
    if "angle" in at and "off_cut" in at:
        pattern = grid_pattern(np.column_stack([at["angle"], at["off_cut"]]), gain)
        return pattern.noting(*zenith_notes(at))
    if "theta" in at and "phi" in at:
        return polar_pattern(at["theta"], at["phi"], gain)
    at = without_repeated_cone(at)
    role = varying_angle(table, at, 0.0)
    pattern = _line_pattern(table, role, at[role], gain, as_cut)
    return pattern.noting(
        *(
            f"its only cut, {table.headers[fixed]} = {table.cells[fixed][0]}, is taken to run "
            "along cut_axis"
            for fixed in at
            if fixed != role and at[fixed][0] != 0
        )
    )


def _deviation(table: Table, gain: Floats, use: Mask) -> Floats | None:
    """From the wider side of a pattern.csv's band, for the rows in `use` and in `gain`'s units."""
    if not table.headers.keys() >= _BAND_ROLES:
        return None
    power, low, high = (table.numbers(role)[use] for role in ("linear", "low", "high"))
    half_width = np.maximum(high - power, power - low)
    if not (half_width >= 0).all():
        row = np.flatnonzero(use)[~(half_width >= 0)][0]
        raise table.error(row, "high", "give the band around power, or remove both its columns")
    return half_width / Z_95 * gain.max() / np.nanmax(power) if half_width.any() else None


def _where_covered(pattern: Pattern, cover: Pattern, column: str) -> Pattern:
    def function(angles_deg: Floats) -> Floats:
        return np.where(cover(angles_deg) > _COVERED_ABOVE, pattern.function(angles_deg), np.nan)

    extent = f"the part of {pattern.extent} where its column {column} is true"
    return replace(pattern, function=function, extent=extent)


class Rows(NamedTuple):
    """Angles by role and linear gain, for every row, and which rows to `use`.

    `unit` is "dbi", "db" (of unknown zero) or "linear". `invalid` counts the empty and bad rows.
    """

    angles: dict[str, Floats]
    gain: Floats
    unit: str
    level_role: str
    use: Mask
    invalid: int
    frequency_ghz: float | None
    notes: list[str]


def usable_rows(
    table: Table, frequency_ghz: float, nominal_dbi: float | None, wanted_set: int | None
) -> Rows:
    """Those of one pattern at one frequency. A column of `power` has 1 at `nominal_dbi`."""
    gain, unit, level_role, notes = _gain(table, nominal_dbi)
    angles = {
        role: columns.angles_deg(table, role) for role in columns.ANGLE_NAMES if role in table
    }
    use = ~np.isnan(sum(angles.values(), start=gain))
    if "valid" in table:
        use &= columns.flags(table, "valid")
    if not use.any():
        raise table.source.error("no row is valid and has both its angles and its level filled in")
    if not use.all():
        notes.append(
            f"left out {np.sum(~use)} row(s) with an empty cell or a mark of a bad reading, from "
            f"line {table.lines[use.argmin()]}"
        )
    invalid, used_ghz = int(np.sum(~use)), None
    column_ghz = columns.frequencies_ghz(table) if "frequency" in table else None
    if column_ghz is None:
        # A table without frequencies is one set, so asking for another is an error.
        choose_set([None], frequency_ghz, wanted_set)
        if "frequency" in table:
            notes.append("its frequency has no unit, so it is not checked against the link's")
    else:
        frequencies = np.unique(column_ghz[use]).tolist()
        index, chosen = choose_set(frequencies, frequency_ghz, wanted_set)
        used_ghz = frequencies[index]
        use &= column_ghz == used_ghz
        notes += chosen
    notes += _require_one_pattern(table, use, has_two_angles=len(angles) > 1)
    return Rows(angles, gain, unit, level_role, use, invalid, used_ghz, notes)


def read_pattern_table(
    source: Source,
    frequency_ghz: float,
    nominal_dbi: float | None,
    as_cut: bool,
    wanted_set: int | None,
    measured_only: bool,
) -> Pattern:
    """In linear gain. A column of `power` has 1 at `nominal_dbi`."""
    table = read_table(source, columns.ROLES, has_pattern, _WANTED)
    rows = usable_rows(table, frequency_ghz, nominal_dbi, wanted_set)
    notes = [note.removeprefix(f"{source.name}: ") for note in table.notes()] + rows.notes
    angles, gain, use = rows.angles, rows.gain, rows.use
    at, gain = {role: values[use] for role, values in angles.items()}, gain[use]
    pattern = _pattern(table, at, gain, as_cut)
    if (deviation := _deviation(table, gain, use)) is not None:
        pattern = replace(pattern, deviation=_pattern(table, at, deviation, as_cut).function)
    covered = (
        columns.flags(table, "covered")[use] if "covered" in table else np.full(len(gain), True)
    )
    if not covered.all() and not measured_only:
        notes.append(f"{np.sum(~covered)} of its rows were extrapolated, and are used as they are")
    elif not covered.all():
        column = table.headers["covered"]
        if not (gain[covered] > 0).any():
            raise source.error(f"no row with power has {column} true, so it holds no measurement")
        pattern = _where_covered(pattern, _pattern(table, at, covered * 1.0, as_cut), column)
        pattern = replace(pattern, peak=float(gain[covered].max()))
        if covered.mean() < WELL_COVERED:
            notes.append(
                f"left out {np.sum(~covered)} row(s) where {column} is false, as they were not "
                "measured. To use them, remove that column"
            )
    if negative := np.sum(gain[covered] < 0):
        notes.append(f"{negative} row(s) have negative power, which is taken as zero")
    return replace(pattern, relative=rows.unit == "db").noting(*notes)


def measured_domain(source: Source) -> Domain | None:
    """The region of a pattern.csv; None for a file that has no band."""
    if not (source.content.startswith(b"PK") or "power_low" in source.text[:_HEADER_CHARACTERS]):
        return None
    table = read_table(source, columns.ROLES, has_pattern, _WANTED)
    if not _BAND_ROLES | {"angle"} <= table.headers.keys():
        return None
    with source.parsing():
        shape = read_pattern_table(source, np.nan, None, True, None, False).shape
        roles = ("angle", "off_cut") if shape == "map" else ("angle",)
        axes = [np.unique(columns.angles_deg(table, role)) for role in roles]
        return Domain(shape, [(np.nanmin(a), np.nanmax(a)) for a in axes], max(map(len, axes)))
