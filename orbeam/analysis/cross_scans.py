"""What a cross scan adds to a result: its metrics, and each cut as a summary and as a curve."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orbeam.analysis.findings import DEEPEST
from orbeam.scenario.scenario import Scenario
from reconstruction.arrays import Floats, to_db
from reconstruction.estimate import Estimate
from reconstruction.metrics.beams import Metrics, interval_of
from reconstruction.metrics.cross_metrics import CutDraws, cross_metrics, drawn_along, main_lobe
from reconstruction.metrics.crosses import Cross


class CrossScan(NamedTuple):
    """`curves` has a table for each cut: `along_deg`, and columns named as in `pattern.csv`."""

    cross: Cross
    curves: list[pd.DataFrame]
    metrics: Metrics
    summary: dict[str, Any]


def _curve(found: CutDraws, top: Floats) -> pd.DataFrame:
    """`top` is each draw's highest power on either cut, from which the shape counts."""
    low, power, high = np.percentile(found.patterns, [2.5, 50, 97.5], axis=0)
    shape = np.percentile(found.patterns / top[:, None], [2.5, 97.5], axis=0)
    relative_low_db, relative_high_db = to_db(np.maximum(shape, DEEPEST))
    return pd.DataFrame(
        {
            "along_deg": found.along_deg,
            "power": power,
            "power_low": low,
            "power_high": high,
            "covered": found.covered,
            "relative_low_db": relative_low_db,
            "relative_high_db": relative_high_db,
        }
    )


def cross_scan(scenario: Scenario, cross: Cross, fit: Estimate) -> CrossScan:
    antenna, found = scenario.settings.antenna, drawn_along(cross, fit)
    top = np.hstack([draws.patterns[:, draws.covered] for draws in found]).max(axis=1)
    cuts, curves = [], []
    for cut, turn_deg, draws in zip(cross.cuts, cross.turns_deg.tolist(), found, strict=True):
        curves.append(_curve(draws, top))
        lobe = main_lobe(draws)
        cuts.append(
            {
                "turn_deg": turn_deg,
                "span_deg": list(cut.span_deg),
                "samples": len(cut.sampled_deg),
                "middle_deg": interval_of(lobe.middle_deg),
                "width_deg": interval_of(2 * lobe.half_width_deg),
            }
        )
    return CrossScan(
        cross,
        curves,
        cross_metrics(cross, found, scenario.peak_gain_dbi, antenna.is_separable),
        {"crossing_deg": cross.crossing_deg.tolist(), "cuts": cuts},
    )
