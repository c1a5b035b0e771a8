"""What the plots of a pattern share: its scale, its curve and its samples."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from orbeam.analysis.findings import as_fitted
from orbeam.analysis.rebuilding import ResultData, peak_db, scale_db
from orbeam.reports import style
from orbeam.reports.style import BLUE, GREEN, INK, ORANGE, RED, dots
from orbits.arrays import Floats
from reconstruction.arrays import or_all, to_db

#: How far below its peak a pattern is drawn.
DEPTH_DB = 45.0
#: More samples than this are drawn small and behind the curve, which they would hide.
MANY_SAMPLES = 200
# Each group has its own shape too, so that a grey print tells them apart.
_COLORS = (ORANGE, "#7b5ea7", "#0f8b8d", "#d45fa3", "#7a4f1d", "#8a9a00", INK, "#4fb3e8")
_MARKERS = "os^Dv<>p"


def gain_db(result: ResultData, power: ArrayLike) -> Floats:
    """In dBi, or from the peak. Power that is not positive lies far below the axis."""
    return scale_db(result) + to_db(np.maximum(np.asarray(power), 1e-30))


def gain_label(result: ResultData) -> str:
    return "gain (dB from the peak)" if result.summary["unknown_level"] else "gain (dBi)"


def band_db(result: ResultData, line: pd.DataFrame, of_shape: bool) -> tuple[Floats, Floats]:
    """Both ends, on the scale of `gain_db`. The band of the shape leaves out the level's doubt."""
    if not of_shape:
        return gain_db(result, line["power_low"]), gain_db(result, line["power_high"])
    top_db = scale_db(result) + peak_db(result)
    return top_db + line["relative_low_db"].to_numpy(), top_db + line["relative_high_db"].to_numpy()


def reference_db(result: ResultData, line: pd.DataFrame) -> Floats:
    """One that is compared by shape is drawn with the estimate's peak."""
    if "reference_db" in line:
        return scale_db(result) + peak_db(result) + line["reference_db"].to_numpy()
    return line["reference_dbi"].to_numpy()


def limits_db(result: ResultData) -> tuple[float, float]:
    pattern = result.pattern
    gain = gain_db(result, pattern["power"][or_all(pattern["covered"].to_numpy())])
    return max(gain.min(), gain.max() - DEPTH_DB), gain.max()


def split_samples(result: ResultData) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The samples in the fit and those kept out, each thinned for plotting."""
    samples = result.samples
    used = (samples["status"] == "used").to_numpy()
    parts = (
        samples.iloc[rows[style.shown(len(rows))]] for rows in map(np.flatnonzero, (used, ~used))
    )
    kept, left_out = (
        as_fitted(part, result.scenario.antenna.domain.shape).assign(x=part["fitted_angle_deg"])
        for part in parts
    )
    return kept, left_out


def draw_curve(axes: Axes, result: ResultData, line: pd.DataFrame, column: str) -> None:
    x, gain = line[column], gain_db(result, line["power"])
    lower, upper = band_db(result, line, bool(result.summary["unknown_level"]))
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, lw=0, label="95 % band")
    if "reference_dbi" in line:
        axes.plot(x, reference_db(result, line), color=GREEN, lw=1, label="reference")
    axes.plot(
        x, np.where(line["covered"], gain, np.nan), color=BLUE, lw=1.6, label="estimate", zorder=3
    )
    if not line["covered"].all():
        axes.plot(x, gain, ":", color=BLUE, lw=1.2, label="extrapolated")
    low, high = limits_db(result)
    margin = 0.08 * (high - low) + 0.3
    axes.set(ylabel=gain_label(result), ylim=(low - margin, high + margin), xlim=(x.min(), x.max()))


def _groups(result: ResultData) -> tuple[str, "pd.Series[str]"]:
    """The column of `samples` that tells them apart, and a label for each of its values."""
    samples = result.samples
    if "calibrator" in samples and samples["calibrator"].nunique() > 1:
        names = samples["calibrator"].unique()
        return "calibrator", pd.Series(names, names)
    if "time_utc" in samples:
        starts = samples.groupby("window", sort=False)["time_utc"].min()
        return "window", starts.dt.strftime("pass of %d %b %H:%M")
    numbers = samples["window"].unique()
    return "window", pd.Series([f"pass {number}" for number in range(1, len(numbers) + 1)], numbers)


def draw_groups(
    axes: Axes, result: ResultData, kept: pd.DataFrame, x: ArrayLike, y: ArrayLike, **look: Any
) -> None:
    """The rows of `kept` at (x, y), told apart by calibrator or by pass."""
    column, labels = _groups(result)
    kind = "pass" if column == "window" else column
    number = labels.index.get_indexer(pd.Index(kept[column]))
    size = look.pop("size", 2.2 if len(kept) > MANY_SAMPLES else 5.5)
    for slot in np.unique(number % len(_COLORS)).tolist():
        rows, label = number % len(_COLORS) == slot, labels.iloc[slot][:30]
        if len(labels) == 1:
            label = "samples"
        elif len(labels) > len(_COLORS):
            label = "" if slot else f"samples, by {kind} ({len(labels):,}, so marks repeat)"
        at = np.asarray(x)[rows], np.asarray(y)[rows]
        dots(axes, *at, _COLORS[slot], size, marker=_MARKERS[slot], label=label, **look)


def draw_samples(
    axes: Axes, result: ResultData, kept: pd.DataFrame, left_out: pd.DataFrame
) -> None:
    """Against their column `x`, over a curve."""
    many, kept_db = len(kept) > MANY_SAMPLES, gain_db(result, kept["power"])
    # Room for the samples' scatter, but not for those that sink into the noise.
    low, high = np.percentile(kept_db, [2, 99.5])
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(min(bottom, low), top - DEPTH_DB - 8), max(top, high))
    draw_groups(
        axes, result, kept, kept["x"], kept_db, alpha=0.5 if many else 1, zorder=1 if many else 4
    )
    if len(left_out):
        shown = np.clip(gain_db(result, left_out["power"]), *axes.get_ylim())
        dots(
            axes, left_out["x"], shown, RED, 6, marker="x", mew=1.2, clip_on=False, label="kept out"
        )


def draw_mask(axes: Axes, result: ResultData) -> None:
    """A mask is in dBi, so it has no place on a plot of unknown level."""
    if result.summary["unknown_level"]:
        return
    for number, (is_upper, angle_deg, gain_dbi) in enumerate(result.scenario.mask):
        marker, label = "v" if is_upper else "^", None if number else "mask"
        axes.plot(angle_deg, gain_dbi, color=RED, lw=1.3, marker=marker, ms=4, label=label)
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom, max(top, min(gain_dbi.max() + 1, top + 10)))
