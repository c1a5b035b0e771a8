"""Whether an antenna has changed between two results, or between a result and a pattern file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orbeam.analysis.findings import JUDGED_ABOVE, rms, spans_deg
from orbeam.errors import InputError, NoAnswerError
from orbeam.inputs.pattern_files import read_gain
from orbeam.inputs.saved_results import Measured
from orbeam.inputs.source import Source, input_records
from orbeam.version import __version__
from reconstruction.arrays import NEPERS_PER_DB, Floats, to_db
from reconstruction.domain import Domain, lattice
from reconstruction.errors import UnderdeterminedError
from reconstruction.metrics.beams import AXES, Interval
from reconstruction.metrics.comparison import RISK, Change, Quantity, change_between
from reconstruction.metrics.ensembles import common_axes, tabulated_ensemble

# Frequencies that differ by more than this share give the same antenna another pattern.
_SAME_FREQUENCY = 1e-3


@dataclass(repr=False, eq=False)
class ComparisonData:
    """`summary` is `compare.json`. The rest is internal: `change` lies on the grid of `domain`."""

    summary: dict[str, Any]
    change: Change
    domain: Domain
    sources: list[Source]

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]


def _interval(quantity: Quantity, unit: float = 1.0) -> Interval:
    value, half_width = quantity.value / unit, quantity.half_width / unit
    return {"value": value, "low": value - half_width, "high": value + half_width}


def _shape_summary(change: Change, axes: list[Floats]) -> dict[str, Any]:
    strong = change.compared & (change.after > JUDGED_ABOVE * change.after[change.compared].max())
    found: dict[str, Any] = {
        "changed": change.shape_changed,
        "chance": change.shape_chance,
        "rms_db": rms((to_db(change.after) - to_db(change.expected))[strong]),
        "noise_rms_db": rms(to_db(1 + change.deviation[strong] / change.after[strong])),
        "moved_share": float(change.moved[change.compared].mean()),
    }
    if change.shape_changed:
        deviations = np.abs(change.after - change.expected) / change.deviation
        found["clearest_at_deg"] = lattice(axes)[(deviations * change.compared).argmax()].tolist()
    if len(axes) == 1:
        found["moved_ranges_deg"] = spans_deg(axes[0], change.moved)
    return found


def change_summary(change: Change, axes: list[Floats], has_level: bool) -> dict[str, Any]:
    """`level` is None unless both have one, and `pointing` for a radial pattern."""
    parts: dict[str, dict[str, Any] | None] = {"level": None, "pointing": None}
    if has_level:
        change_db = _interval(change.log_level, NEPERS_PER_DB)
        parts["level"] = {"changed": change.log_level.changed, "change_db": change_db}
    if shifts := change.shift_deg:
        parts["pointing"] = {"changed": any(each.changed for each in shifts)} | {
            f"shift{axis}_deg": _interval(each) for axis, each in zip(AXES, shifts, strict=False)
        }
    parts["shape"] = _shape_summary(change, axes)
    changed = any(part["changed"] for part in parts.values() if part)
    share = float(change.compared.mean())
    return {"changed": changed, **parts, "compared_share": share, "confidence": 1 - RISK}


def _domain(shape: str, axes: list[Floats]) -> Domain:
    return Domain(shape, [(axis[0], axis[-1]) for axis in axes], len(axes[0]))


def _beside(result: Measured, source: Source, wanted_set: int | None) -> Measured:
    """A pattern file with no band, on the result's lattice."""
    as_cut, axes = result.shape == "cut", result.ensemble.axes
    pattern = read_gain(source, result.frequency_ghz, result.nominal_dbi, as_cut, wanted_set)
    if pattern.shape == "cut" and result.shape == "map":
        raise source.error(f"it is a single cut, and {result.name} is a map; give two angles")
    return result._replace(
        name=source.name,
        ensemble=tabulated_ensemble(_domain(result.shape, axes), axes, pattern),
        has_level=not pattern.relative,
        sources=[source],
        warnings=[f"{source.name}: {note}" for note in pattern.notes],
    )


def _both_measured(
    before: Measured | Source, after: Measured | Source, wanted_set: int | None
) -> tuple[Measured, Measured]:
    if isinstance(after, Measured):
        return before if isinstance(before, Measured) else _beside(after, before, wanted_set), after
    if isinstance(before, Measured):
        return before, _beside(before, after, wanted_set)
    raise InputError(
        f"neither {before.name} nor {after.name} says how uncertain it is. One must be a result: "
        "a folder of `orbeam reconstruct` or `orbeam fit`, or its pattern.csv"
    )


def compare_patterns(
    first: Measured | Source, second: Measured | Source, wanted_set: int | None
) -> ComparisonData:
    before, after = _both_measured(first, second, wanted_set)
    names = f"{before.name} and {after.name}"
    if before.shape != after.shape:
        raise InputError(
            f"{names} have the shapes {before.shape} and {after.shape}. Reconstruct one again with "
            "the other's antenna.shape"
        )
    if (axes := common_axes(before.ensemble.axes, after.ensemble.axes)) is None:
        raise NoAnswerError(f"{names} have no direction in common")
    try:
        change = change_between(before.ensemble.on(axes), after.ensemble.on(axes), before.shape)
    except UnderdeterminedError as error:
        raise NoAnswerError(f"{names}: {error}") from None
    warnings = [*before.warnings, *after.warnings]
    if abs(before.frequency_ghz / after.frequency_ghz - 1) > _SAME_FREQUENCY:
        warnings.append(
            f"they are at {before.frequency_ghz:g} and {after.frequency_ghz:g} GHz, where one "
            "antenna has two patterns"
        )
    sources = [*before.sources, *after.sources]
    summary = change_summary(change, axes, before.has_level and after.has_level) | {
        "before": before.summary,
        "after": after.summary,
        "sectors_deg": [[axis[0], axis[-1]] for axis in axes],
        "warnings": warnings,
        "inputs": [
            record | {"side": side}
            for side, each in (("before", before), ("after", after))
            for record in input_records(each.sources)
        ],
        "orbeam_version": __version__,
    }
    return ComparisonData(summary, change, _domain(before.shape, axes), sources)
