"""Readings and the dwells that they belong to."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from orbeam.inputs.columns import ANGLES, SPREADS
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import SPREAD_PER_DWELL, screen_failures, travel_deg
from orbits.arrays import Floats, Indices, Mask
from orbits.timescales import to_utc_s
from reconstruction.arrays import DEVIATION_PER_MAD, NEPERS_PER_DB

_FEWEST_FOR_SPIKES = 8
# Averaging round clipped readings is biased, so a dwell with more of them than this is clipped.
_MOST_CLIPPED = 0.1
# In this time even a low pass overhead sweeps only a few hundredths of a degree.
_BRIEF_S = 0.05
# Usable rows outside the plan are worth a word from this number, and this share of those inside.
_MANY_ROWS, _MANY_SHARE = 30, 0.5
# Of more rows than this, an even share is screened for that word.
_MOST_SCREENED = 50_000


def _in_passes(utc_s: Floats, calibrator: Indices, passes: pd.DataFrame) -> Indices:
    found = np.full(len(utc_s), -1)
    spans = passes[["calibrator", "start_s", "end_s"]].to_numpy()
    for row, (index, start_s, end_s) in enumerate(spans):
        found[(calibrator == index) & (utc_s >= start_s - 1e-3) & (utc_s <= end_s + 1e-3)] = row
    return found


def match(scenario: Scenario, utc_s: Floats, calibrator: Indices, dwells: pd.DataFrame) -> Indices:
    """For each reading, the row of the dwell that holds it, or -1.

    A dwell of no length takes readings within half a second, or half a step if that is less.
    Whole passes have their own `start_s` and `end_s`.
    """
    if "start_s" in dwells:
        return _in_passes(utc_s, calibrator, dwells)
    dwell_s = scenario.settings.schedule.dwell_s
    reach_s = dwell_s / 2 + 1e-3 if dwell_s else min(scenario.grid.step_s, 1.0) / 2 - 1e-5
    found = np.full(len(utc_s), -1)
    for index in np.unique(dwells["calibrator"]):
        rows = np.flatnonzero(dwells["calibrator"].to_numpy() == index)
        rows = rows[np.argsort(dwells["utc_s"].to_numpy()[rows], kind="stable")]
        middles_s, mine = dwells["utc_s"].to_numpy()[rows], calibrator == index
        nearest = np.searchsorted((middles_s[1:] + middles_s[:-1]) / 2, utc_s[mine], side="right")
        found[mine] = np.where(
            np.abs(utc_s[mine] - middles_s[nearest]) <= reach_s, rows[nearest], -1
        )
    return found


def unplanned_hint(
    scenario: Scenario, utc_s: Floats, calibrator: Indices, planned: Mask
) -> list[str]:
    """A warning if many of the rows that are not `planned` pass the screens."""
    outside, many = np.flatnonzero(~planned), max(_MANY_ROWS, _MANY_SHARE * planned.sum())
    if len(outside) < many:
        return []
    stride = 1 + len(outside) // _MOST_SCREENED
    few = outside[::stride]
    usable = stride * np.count_nonzero(screen_failures(scenario, utc_s[few], calibrator[few]) == "")
    if usable < many:
        return []
    return [
        f"{'about ' if stride > 1 else ''}{usable:,} rows outside the plan pass the screens, but "
        f"only the {planned.sum():,} inside it were used. To use them all, add --all-rows "
        "(all_rows=True in Python)"
    ]


def bundle(rows: pd.DataFrame, dwell_s: float) -> Indices:
    """Without a plan: a dwell opens at a reading, and takes its window's next `dwell_s`."""
    number = np.empty(len(rows), dtype=int)
    opened: dict[int, tuple[float, int]] = {}
    for row, (utc_s, window) in enumerate(zip(rows["utc_s"], rows["window"], strict=True)):
        if window not in opened or utc_s > opened[window][0] + dwell_s + 1e-3:
            opened[window] = utc_s, row
        number[row] = opened[window][1]
    return number


def spikes(rows: pd.DataFrame, gain_db: float) -> Mask:
    """Readings that are both 8 sigma and 6 dB from their dwell's median."""
    by_dwell = rows["power"].groupby(rows["dwell"].to_numpy())
    median = by_dwell.transform("median")
    miss = (rows["power"] - median).abs()
    scatter = DEVIATION_PER_MAD * miss.groupby(rows["dwell"].to_numpy()).transform("median")
    sigma = np.maximum(scatter, np.hypot(rows["floor"], NEPERS_PER_DB * gain_db * median))
    far = (rows["power"] > 4 * median) | (rows["power"] < median / 4)
    return (
        far & (miss > 8 * sigma) & (by_dwell.transform("size") >= _FEWEST_FOR_SPIKES)
    ).to_numpy()


def averaged(rows: pd.DataFrame) -> pd.DataFrame:
    """A sample per dwell: its readings' mean in linear power, at their mean direction."""
    by_dwell = rows.groupby("dwell")
    means = by_dwell.mean()
    away = (rows[ANGLES] - by_dwell[ANGLES].transform("mean")).set_axis(["a", "b"], axis=1)
    moments = (
        away.assign(a=away.a**2, b=away.b**2, ab=away.a * away.b).groupby(rows["dwell"]).mean()
    )
    from_middle_s = rows["utc_s"] - by_dwell["utc_s"].transform("mean")
    return means.assign(
        spread_s=np.sqrt((from_middle_s**2).groupby(rows["dwell"]).mean()),
        utc_s=means["utc_s"].round(6),
        calibrator=by_dwell["calibrator"].first(),
        integration_s=by_dwell["integration_s"].first(),
        raw_kind=by_dwell["raw_kind"].first(),
        readings=by_dwell.size(),
        clipped=means["clipped"] > _MOST_CLIPPED,
        **{SPREADS[0]: np.sqrt(moments.a), SPREADS[1]: np.copysign(np.sqrt(moments.b), moments.ab)},
    )


def with_lone_spreads(scenario: Scenario, samples: pd.DataFrame) -> pd.DataFrame:
    """A dwell's only reading is the receiver's mean across the time that it integrated."""
    lone = ((samples["readings"] == 1) & (samples["integration_s"] >= _BRIEF_S)).to_numpy()
    if not lone.any():
        return samples
    utc_s, calibrator = (samples[name].to_numpy()[lone] for name in ("utc_s", "calibrator"))
    spread_s = SPREAD_PER_DWELL * samples["integration_s"].to_numpy()[lone]
    spread_deg = np.nan_to_num(travel_deg(scenario, utc_s, calibrator, spread_s)[1])
    samples.loc[lone, [*SPREADS, "spread_s"]] = np.column_stack([spread_deg, spread_s])
    return samples


def clock_hint(fit: Callable[[float], float], near_utc_s: float, least: float) -> str:
    """Words for the usual clock error that gives the best `fit`, if that reaches `least`."""

    def to_utc(scale: str) -> float:
        return float(to_utc_s(np.array(near_utc_s), scale) - near_utc_s)

    shifts = {
        to_utc(scale): f"if its clock is on {scale} time. If so, add --time-scale {scale.lower()}"
        for scale in ("GPS", "TAI", "TT")
    }
    back_s = -to_utc("GPS")
    shifts[back_s] = (
        f"if GPS minus UTC was taken off twice. If so, add --clock-offset-s {back_s:.0f}"
    )
    for hours in sorted([*range(-14, 15), -3.5, 3.5, -5.5, 5.5, -9.5, 9.5], key=abs)[1:]:
        shifts[3600.0 * hours] = (
            f"if its clock is {abs(hours):g} h {'behind' if hours > 0 else 'ahead of'} UTC, as in "
            f"a local time zone. If so, add --clock-offset-s {3600 * hours:.0f}"
        )
    fits = {shift_s: fit(shift_s) for shift_s in shifts}
    best_s = max(fits, key=lambda shift_s: fits[shift_s])
    return shifts[best_s] if fits[best_s] >= least else ""
