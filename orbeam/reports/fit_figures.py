"""The plots that judge a fit: its residuals, and its error budget."""

import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from orbeam.analysis.rebuilding import ResultData
from orbeam.inputs.columns import seconds
from orbeam.reports import style
from orbeam.reports.gain_plots import draw_groups, split_samples
from orbeam.reports.result_words import SOURCE_LABELS
from orbeam.reports.style import BLUE, GREY, RED, dots, new_figure, new_panels
from orbeam.reports.time_axes import date_axis, dates
from reconstruction.arrays import Z_95

_MOST_DEVIATIONS = 8


def _when(samples: pd.DataFrame) -> ArrayLike:
    """As far as that is known."""
    if "time_utc" in samples:
        return dates(seconds(samples["time_utc"]))
    return samples["time_s" if "time_s" in samples else "line"]


def residuals_figure(result: ResultData) -> Figure:
    (kept, left_out), domain = split_samples(result), result.scenario.antenna.domain
    figure, (left, right) = new_panels(3.2, columns=2, sharey=True)
    column = "cone_deg" if domain.dims == 2 else "x"
    kept_z, out_z = (
        part["loo_z"].clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS) for part in (kept, left_out)
    )
    for panel, kept_x, out_x in (
        (left, kept[column], left_out[column]),
        (right, _when(kept), _when(left_out)),
    ):
        draw_groups(panel, result, kept, kept_x, kept_z)
        if len(left_out):
            label = f"kept out (shown within \u00b1{_MOST_DEVIATIONS})"
            dots(panel, out_x, out_z, RED, 5, marker="x", mew=1.0, label=label)
        panel.axhspan(
            -Z_95, Z_95, color=GREY, alpha=0.3, lw=0, zorder=0, label="95 % expected here"
        )
    left.set(
        xlabel="cone angle (deg)" if domain.dims == 2 else style.angle_label(domain),
        ylabel="residual (standard deviations)",
    )
    if "time_utc" in kept:
        date_axis(right, seconds(kept["time_utc"]).min(), most_ticks=5)
    else:
        right.set_xlabel("time (s)" if "time_s" in kept else "line of the table")
    if kept["loo_z"].isna().all():
        left.set_title("None: the fit has no sample to spare")
    style.legend_above(figure, left)
    return figure


def budget_figure(result: ResultData) -> Figure:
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
