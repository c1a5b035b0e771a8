"""Antenna patterns from files, told apart by their content, at the link's frequency and level."""

from dataclasses import replace

import numpy as np

from orbeam.inputs.pattern_tables import read_pattern_table
from orbeam.inputs.source import Source
from reconstruction.formats import cst, feko, grasp, hfss, hfss_report, msi, stk
from reconstruction.formats.text import choose_set
from reconstruction.formats.units import RELATIVE_REMARK
from reconstruction.patterns import Pattern

# A relative pattern that peaks this near to 0 dB, or to the nominal gain, needs no remark.
_SAME_PEAK_DB = 0.1
# Beyond this, the file and the link probably describe different antennas.
_OTHER_ANTENNA_DB = 3.0
_HEADER_CHARACTERS = 1000


def _parsed(
    source: Source,
    frequency_ghz: float,
    gain_dbi: float | None,
    as_cut: bool,
    wanted_set: int | None,
    measured_only: bool,
) -> Pattern:
    text = source.text
    with_sets = (
        (cst.looks_like_ffs, cst.read_ffs),
        (feko.looks_like_ffe, feko.read_ffe),
        (hfss_report.looks_like_report, hfss_report.read_report),
        (grasp.looks_like_grid, grasp.read_grid),
        (grasp.looks_like_cut, grasp.read_cut),
        (hfss.looks_like_ffd, hfss.read_ffd),
    )
    if stk.looks_like_stk(text):
        pattern = stk.read_stk(text)
    elif cst.looks_like_ascii(text):
        pattern = cst.read_ascii(text)
    elif msi.looks_like_msi(text):
        pattern = msi.read_msi(text, frequency_ghz, as_cut)
    else:
        for looks_like, read in with_sets:
            if looks_like(text):
                return read(text, frequency_ghz, wanted_set)
        return read_pattern_table(
            source, frequency_ghz, gain_dbi, as_cut, wanted_set, measured_only
        )
    # These hold one set, so asking for another is an error.
    choose_set([None], frequency_ghz, wanted_set)
    return pattern


def _over_nominal(pattern: Pattern, gain_dbi: float) -> Pattern:
    peak_db = 10 * np.log10(pattern.peak)
    if pattern.relative:
        if min(abs(peak_db), abs(peak_db - gain_dbi)) > _SAME_PEAK_DB:
            pattern = pattern.noting(
                f"its peak, {peak_db:.2f} dB, is taken as the nominal {gain_dbi:g} dBi. For "
                "absolute values, give gain in dBi: in a table, name the column gain_dbi"
            )
        return pattern.scaled(1 / pattern.peak)
    if abs(peak_db - gain_dbi) > _OTHER_ANTENNA_DB:
        pattern = pattern.noting(
            f"it peaks at {peak_db:.1f} dBi, and the link's nominal gain is {gain_dbi:g} dBi"
        )
    return pattern.scaled(10 ** (-gain_dbi / 10))


def read_gain(
    source: Source,
    frequency_ghz: float,
    gain_dbi: float | None,
    as_cut: bool,
    wanted_set: int | None,
    measured_only: bool = True,
) -> Pattern:
    """In linear gain, as the file gives it. A column of `power` has 1 at `gain_dbi`."""
    with source.parsing():
        pattern = _parsed(source, frequency_ghz, gain_dbi, as_cut, wanted_set, measured_only)
    if RELATIVE_REMARK in source.text[:_HEADER_CHARACTERS]:
        pattern = replace(pattern, relative=True)
    if not 1e-30 < pattern.peak < 1e30:
        raise source.error(f"its peak, {pattern.peak:.3g} in linear units, is no antenna's gain")
    return pattern


def read_pattern(
    source: Source,
    frequency_ghz: float,
    gain_dbi: float | None,
    as_cut: bool,
    wanted_set: int | None,
    measured_only: bool = True,
) -> Pattern:
    """In units of the nominal peak `gain_dbi`. Plain dB has no zero, so its peak is put at 1.

    Without a nominal gain, the peak is always put at 1. With `measured_only`, a table has no data
    where its column `covered` is false; a made-up truth may use those rows too.
    """
    pattern = read_gain(source, frequency_ghz, gain_dbi, as_cut, wanted_set, measured_only)
    if gain_dbi is None:
        pattern = pattern.scaled(1 / pattern.peak)
    else:
        pattern = _over_nominal(pattern, gain_dbi)
    return replace(pattern, notes=tuple(f"{source.name}: {note}" for note in pattern.notes))
