"""A result against the scenario's reference pattern."""

from typing import Any

import numpy as np
import pandas as pd

from orbeam.analysis.comparison import change_summary
from orbeam.analysis.findings import JUDGED_ABOVE, rms, spans_deg
from orbeam.scenario.scenario import Scenario
from reconstruction.arrays import Z_95, Floats, Mask, or_all, to_db
from reconstruction.errors import UnderdeterminedError
from reconstruction.metrics.comparison import change_between
from reconstruction.metrics.ensembles import Ensemble, tabulated_ensemble
from reconstruction.metrics.shape import Shape
from reconstruction.patterns import Pattern


def _verdict(
    scenario: Scenario, reference: Pattern, ensemble: Ensemble, has_level: bool
) -> dict[str, Any]:
    """As `compare` gives it. `changed` is None if the two share too few directions."""
    domain = scenario.antenna.domain
    before = tabulated_ensemble(domain, ensemble.axes, reference)
    try:
        change = change_between(before, ensemble, domain.shape)
    except UnderdeterminedError:
        return {"changed": None}
    parts = change_summary(change, ensemble.axes, has_level)
    return {"changed": parts.pop("changed"), "change": parts}


def _outside_both_bands(own: Shape, before: Floats, deviation: Floats) -> Mask:
    side = np.where(before < own.power, own.power - own.low, own.high - own.power)
    return np.abs(before - own.power) > np.hypot(side, Z_95 * deviation)


def against_reference(
    scenario: Scenario, pattern: pd.DataFrame, shape: Shape, ensemble: Ensemble, unknown_level: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The pattern with the reference's columns, and the summary's entry.

    Errors of level and pointing move all points at once. So no point is `significant` unless the
    pattern as a whole has changed.
    """
    domain, reference = scenario.antenna.domain, scenario.antenna.reference
    assert reference
    by_shape = bool(unknown_level) or (reference.relative and not scenario.link.known.nominal_gain)
    covered, before = pattern["covered"].to_numpy(), domain.profile(reference, domain.grid)
    deviation = domain.profile(reference.band, domain.grid) if reference.band else 0 * before
    if by_shape:
        seen = covered & (before > 0)
        peak = np.nanmax(before[or_all(seen)])
        own, before, deviation = shape, before / peak, deviation / peak
        pattern = pattern.assign(reference_dbi=np.nan, reference_db=to_db(before))
        pattern["difference_db"] = pattern["relative_db"] - pattern["reference_db"]
    else:
        own = Shape(*(pattern[name].to_numpy() for name in ("power", "power_low", "power_high")))
        pattern = pattern.assign(reference_dbi=scenario.peak_gain_dbi + to_db(before))
        pattern["difference_db"] = pattern["gain_dbi"] - pattern["reference_dbi"]
    summary = _verdict(scenario, reference, ensemble, not by_shape)
    significant = covered & _outside_both_bands(own, before, deviation) & bool(summary["changed"])
    strong_db = pattern["difference_db"][covered & (own.power > JUDGED_ABOVE * own.power.max())]
    summary |= {
        "compared_by": "shape" if by_shape else "gain",
        "has_band": reference.band is not None,
        "rms_difference_db": rms(strong_db),
        "largest_difference_db": float(strong_db.abs().max()),
        "significant_share": float(significant.sum() / max(covered.sum(), 1)),
    }
    if domain.dims == 1:
        summary["significant_ranges_deg"] = spans_deg(domain.grid[:, 0], significant)
    return pattern.assign(significant=significant), summary
