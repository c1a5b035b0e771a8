"""The plots of a reconstructed pattern."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from orbeam.analysis.cross_scans import CrossScan
from orbeam.analysis.findings import as_fitted
from orbeam.analysis.rebuilding import ResultData, peak_db, scale_db
from orbeam.inputs.columns import ANGLES
from orbeam.reports import style
from orbeam.reports.style import BLUE, GREEN, GREY, INK, ORANGE, RED, dots, new_figure, new_panels
from orbeam.reports.words import SOURCE_LABELS
from orbits.arrays import Floats
from reconstruction.arrays import to_db

_DEPTH_DB = 45.0
# More samples than this are drawn small and behind the curve, which they would hide.
_MANY_SAMPLES = 200
# A cut within this of its axis is labelled as that axis.
_UNTURNED_DEG = 1.0


def _gain_db(result: ResultData, power: ArrayLike) -> Floats:
    """In dBi, or from the peak. Power that is not positive lies far below the axis."""
    return scale_db(result) + to_db(np.maximum(np.asarray(power), 1e-30))


def _gain_label(result: ResultData) -> str:
    return "gain (dB from the peak)" if result.summary["unknown_level"] else "gain (dBi)"


def _band_db(result: ResultData, line: pd.DataFrame, of_shape: bool) -> tuple[Floats, Floats]:
    """Both ends, on the scale of `_gain_db`. The band of the shape leaves out the level's doubt."""
    if not of_shape:
        return _gain_db(result, line["power_low"]), _gain_db(result, line["power_high"])
    top_db = scale_db(result) + peak_db(result)
    return top_db + line["relative_low_db"].to_numpy(), top_db + line["relative_high_db"].to_numpy()


def _reference_db(result: ResultData, line: pd.DataFrame) -> Floats:
    """One that is compared by shape is drawn with the estimate's peak."""
    if "reference_db" in line:
        return scale_db(result) + peak_db(result) + line["reference_db"].to_numpy()
    return line["reference_dbi"].to_numpy()


def _limits_db(result: ResultData) -> tuple[float, float]:
    pattern = result.pattern
    gain = _gain_db(
        result,
        pattern["power"][pattern["covered"]] if pattern["covered"].any() else pattern["power"],
    )
    return max(gain.min(), gain.max() - _DEPTH_DB), gain.max()


def _split(result: ResultData) -> tuple[pd.DataFrame, pd.DataFrame]:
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


def _curve(axes: Axes, result: ResultData, line: pd.DataFrame, column: str) -> None:
    x, gain = line[column], _gain_db(result, line["power"])
    lower, upper = _band_db(result, line, bool(result.summary["unknown_level"]))
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, lw=0, label="95 % band")
    if "reference_dbi" in line:
        axes.plot(x, _reference_db(result, line), color=GREEN, lw=1, label="reference")
    axes.plot(
        x, np.where(line["covered"], gain, np.nan), color=BLUE, lw=1.6, label="estimate", zorder=3
    )
    if not line["covered"].all():
        axes.plot(x, gain, ":", color=BLUE, lw=1.2, label="extrapolated")
    low, high = _limits_db(result)
    margin = 0.08 * (high - low) + 0.3
    axes.set(
        ylabel=_gain_label(result), ylim=(low - margin, high + margin), xlim=(x.min(), x.max())
    )


def _samples(axes: Axes, result: ResultData, kept: pd.DataFrame, left_out: pd.DataFrame) -> None:
    """Against their column `x`, over a curve."""
    many = len(kept) > _MANY_SAMPLES
    # Room for the samples' scatter, but not for those that sink into the noise.
    low, high = np.percentile(_gain_db(result, kept["power"]), [2, 99.5])
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(min(bottom, low), top - _DEPTH_DB - 8), max(top, high))
    dots(
        axes,
        kept["x"],
        _gain_db(result, kept["power"]),
        ORANGE,
        2 if many else 5,
        alpha=0.4 if many else 1,
        zorder=1 if many else 4,
        label="samples",
    )
    if len(left_out):
        shown = np.clip(_gain_db(result, left_out["power"]), *axes.get_ylim())
        dots(
            axes, left_out["x"], shown, RED, 6, marker="x", mew=1.2, clip_on=False, label="kept out"
        )


def _line_gain(result: ResultData) -> Figure:
    figure, axes = new_figure(4.4)
    _curve(axes, result, result.pattern, "angle_deg")
    _samples(axes, result, *_split(result))
    axes.set_xlabel(style.angle_label(result.scenario.antenna.domain))
    style.legend_above(figure, axes)
    return figure


def _crossing_cuts(result: ResultData, scan: CrossScan) -> Figure:
    figure, panels = new_panels(3.8, columns=2, sharey=True)
    cross, labels = scan.cross, ("angle", "off-cut angle")
    for index, (panel, cut) in enumerate(zip(panels, cross.cuts, strict=True)):
        _curve(panel, result, scan.curves[index], "along_deg")
        kept, left_out = (
            part.assign(x=cut.along_deg(angles_deg))[cross.members(angles_deg)[index]]
            for part in _split(result)
            for angles_deg in [part[ANGLES].to_numpy()]
        )
        _samples(panel, result, kept, left_out)
        title, turn_deg = ("First cut", "Second cut")[index], cross.turns_deg[index]
        if abs(turn_deg) < _UNTURNED_DEG:
            title += f", at {labels[1 - index]} {cut.origin_deg[1 - index]:z.2f} deg"
            panel.set(title=title, xlabel=f"{labels[index]} (deg)")
        else:
            title += f", turned {turn_deg:.0f} deg from the {labels[index]} axis"
            panel.set(title=title, xlabel="angle along this cut (deg)")
    panels[1].set_ylabel("")
    fullest = max(panels, key=lambda panel: len(panel.get_legend_handles_labels()[1]))
    style.legend_above(figure, fullest)
    return figure


def _map_gain(result: ResultData) -> Figure:
    domain, pattern = result.scenario.antenna.domain, result.pattern
    figure, (left, right) = new_panels(4.0, columns=2)
    low, high = _limits_db(result)
    gain = np.where(pattern["covered"], _gain_db(result, pattern["power"]), np.nan)
    style.paint(left, domain, gain, _gain_label(result), vmin=low, vmax=high, cmap="viridis")
    drops = [d for d in ((20, 10, 3) if high - low > 12 else (6, 3, 2, 1, 0.5)) if high - d > low]
    if drops and np.isfinite(gain).sum() > 3 and not result.cross_scan:
        table = gain.reshape(domain.grid_points, -1).T - high
        lines = left.contour(
            *domain.axes(),
            table,
            [-d for d in drops],
            colors="white",
            linewidths=0.7,
            linestyles="-",
        )
        left.clabel(lines, fmt="%g", fontsize=7)
    title = (
        "Gain along the cuts" if result.cross_scan else "Gain, with contours in dB from the peak"
    )
    style.map_axes(left, domain, title)
    band_db = _band_db(result, pattern, bool(result.summary["unknown_level"]))[1] - gain
    top_db = min(np.nanpercentile(np.append(band_db, 0.01), 95), 6.0)
    style.paint(
        right,
        domain,
        band_db,
        "upper 95 % limit over the estimate (dB)",
        vmin=0,
        vmax=top_db,
        cmap="YlOrBr",
    )
    kept, left_out = _split(result)
    dots(right, kept["angle_deg"], kept["off_cut_deg"], INK, 2 if len(kept) < 1000 else 0.8)
    dots(right, left_out["angle_deg"], left_out["off_cut_deg"], RED, 5, marker="x", mew=1)
    style.map_axes(right, domain, "Uncertainty, and the samples")
    return figure


def _principal_cuts(result: ResultData) -> Figure:
    """Through the beam's centre where that is known, else through the boresight."""
    pattern, metrics = result.pattern, result.summary["metrics"]
    figure, axes = new_panels(3.4, columns=2, sharey=True)
    cuts = [
        ("angle_deg", "off_cut_deg", "_off_cut", "angle", "off-cut angle"),
        ("off_cut_deg", "angle_deg", "", "off-cut angle", "angle"),
    ]
    for panel, (along, across, suffix, label, other) in zip(axes, cuts, strict=True):
        centre_deg = metrics.get(f"pointing_offset{suffix}_deg", {"value": 0.0})["value"]
        at_deg = pattern[across].iloc[(pattern[across] - centre_deg).abs().argmin()]
        _curve(panel, result, pattern[pattern[across] == at_deg], along)
        panel.set(xlabel=f"{label} (deg)", title=f"At {other} {at_deg:z.2f} deg")
    axes[1].set_ylabel("")
    style.legend_above(figure, axes[0])
    return figure


def _difference(result: ResultData) -> Figure:
    domain, pattern = result.scenario.antenna.domain, result.pattern
    difference_db = pattern["difference_db"].where(pattern["covered"])
    reach_db = float(
        np.clip(1.5 * np.nanpercentile(np.append(difference_db.abs(), 0), 90), 0.3, 10)
    )
    figure, axes = new_figure(4.4 if domain.dims == 2 else 3.0)
    if domain.dims == 2:
        style.paint(
            axes,
            domain,
            difference_db,
            "estimate minus reference (dB)",
            vmin=-reach_db,
            vmax=reach_db,
            cmap="RdBu_r",
        )
        marked = pattern[pattern["significant"]]
        dots(axes, marked["angle_deg"], marked["off_cut_deg"], INK, 1.2)
        style.map_axes(axes, domain, "Dotted where significant")
        figure.set_layout_engine("compressed")
        return figure
    x = pattern["angle_deg"]
    lower, upper = (
        end_db - _reference_db(result, pattern)
        for end_db in _band_db(result, pattern, "reference_db" in pattern)
    )
    axes.axhline(0, color=INK, lw=0.8)
    axes.fill_between(
        x, lower, upper, where=pattern["covered"], color=BLUE, alpha=0.2, lw=0, label="95 % band"
    )
    axes.plot(x, difference_db, color=BLUE, label="difference")
    axes.plot(
        x, difference_db.where(pattern["significant"]), color=RED, lw=2.2, label="significant"
    )
    axes.set(
        xlabel=style.angle_label(domain),
        ylabel="estimate minus reference (dB)",
        ylim=(-reach_db, reach_db),
        xlim=domain.sectors_deg[0],
    )
    style.legend_above(figure, axes)
    return figure


def _order(samples: pd.DataFrame) -> tuple["pd.Series[float]", str]:
    """When each sample was taken, as far as that is known, and the axis's label."""
    if "time_utc" in samples:
        start = samples["time_utc"].min()
        hours = (samples["time_utc"] - start).dt.total_seconds() / 3600
        return hours, f"hours after {start:%Y-%m-%dT%H:%M:%SZ}"
    if "time_s" in samples:
        return samples["time_s"], "time (s)"
    return samples["line"], "line of the table"


def _residuals(result: ResultData) -> Figure:
    kept, left_out = _split(result)
    domain, (order, order_label) = result.scenario.antenna.domain, _order(result.samples)
    figure, axes = new_panels(3.0, columns=2, sharey=True)
    for frame, color, marker, label in (
        (kept, ORANGE, "o", "in the fit"),
        (left_out, RED, "x", "kept out (shown within ±8)"),
    ):
        places = frame["cone_deg" if domain.dims == 2 else "x"], order[frame.index]
        for panel, x in zip(axes, places, strict=True) if len(frame) else ():
            dots(
                panel,
                x,
                frame["loo_z"].clip(-8, 8),
                color,
                5 if len(frame) < 400 else 2,
                marker=marker,
                mew=1.0 if marker == "x" else 0.0,
                label=label,
            )
    for panel in axes:
        panel.axhspan(
            -1.96, 1.96, color=GREY, alpha=0.3, lw=0, zorder=0, label="95 % expected here"
        )
    axes[0].set(
        xlabel="cone angle (deg)" if domain.dims == 2 else style.angle_label(domain),
        ylabel="residual (standard deviations)",
    )
    axes[1].set(xlabel=order_label)
    if kept["loo_z"].isna().all():
        axes[0].set_title("None: the fit has no sample to spare")
    style.legend_above(figure, axes[0])
    return figure


def _budget(result: ResultData) -> Figure:
    shares = {
        SOURCE_LABELS[name]: 100 * part["share"]
        for name, part in result.summary["error_budget"].items()
    }
    names = sorted((name for name in shares if shares[name] >= 0.05), key=lambda name: shares[name])
    figure, axes = new_figure(0.9 + 0.3 * len(names))
    axes.bar_label(
        axes.barh(names, [shares[name] for name in names], color=BLUE), fmt="%.1f %%", padding=4
    )
    axes.set(xlabel="share of the expected mean squared error (%)", xlim=(0, 108))
    axes.grid(False, axis="y")
    return figure


@style.styled
def pattern_figures(result: ResultData) -> dict[str, Figure]:
    if result.cross_scan:
        figures = {"cuts": _crossing_cuts(result, result.cross_scan), "gain": _map_gain(result)}
    elif result.scenario.antenna.domain.dims == 2:
        figures = {"gain": _map_gain(result), "cuts": _principal_cuts(result)}
    else:
        figures = {"gain": _line_gain(result)}
    if "difference_db" in result.pattern:
        figures["difference"] = _difference(result)
    return figures | {"residuals": _residuals(result), "budget": _budget(result)}
