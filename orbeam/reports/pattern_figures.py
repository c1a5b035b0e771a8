"""The plots of a reconstructed pattern."""

from matplotlib.figure import Figure

from orbeam.analysis.cross_scans import CrossScan
from orbeam.analysis.footprint import Footprint
from orbeam.analysis.rebuilding import ResultData
from orbeam.inputs.columns import ANGLES
from orbeam.reports import map_figures, style
from orbeam.reports.axes_figure import axes_figure
from orbeam.reports.fit_figures import budget_figure, residuals_figure
from orbeam.reports.footprint_figure import footprint_figure
from orbeam.reports.gain_plots import (
    band_db,
    draw_curve,
    draw_mask,
    draw_samples,
    reference_db,
    split_samples,
)
from orbeam.reports.style import BLUE, INK, RED, new_figure, new_panels
from orbeam.scenario.table_scenario import TableScenario

# A cut within this of its axis is labelled as that axis.
_UNTURNED_DEG = 1.0


def _line_gain(result: ResultData) -> Figure:
    figure, axes = new_figure(4.4)
    draw_curve(axes, result, result.pattern, "angle_deg")
    draw_samples(axes, result, *split_samples(result))
    draw_mask(axes, result)
    axes.set_xlabel(style.angle_label(result.scenario.antenna.domain))
    style.legend_above(figure, axes)
    return figure


def _crossing_cuts(result: ResultData, scan: CrossScan) -> Figure:
    figure, panels = new_panels(3.8, columns=2, sharey=True)
    cross, labels = scan.cross, ("angle", "off-cut angle")
    for index, (panel, cut) in enumerate(zip(panels, cross.cuts, strict=True)):
        draw_curve(panel, result, scan.curves[index], "along_deg")
        kept, left_out = (
            part.assign(x=cut.along_deg(angles_deg))[cross.members(angles_deg)[index]]
            for part in split_samples(result)
            for angles_deg in [part[ANGLES].to_numpy()]
        )
        draw_samples(panel, result, kept, left_out)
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
        draw_curve(panel, result, pattern[pattern[across] == at_deg], along)
        panel.set(xlabel=f"{label} (deg)", title=f"At {other} {at_deg:z.2f} deg")
    axes[1].set_ylabel("")
    style.legend_above(figure, axes[0])
    return figure


def _difference(result: ResultData) -> Figure:
    domain, pattern = result.scenario.antenna.domain, result.pattern
    difference_db = pattern["difference_db"].where(pattern["covered"])
    reach_db, label = style.reach_db(difference_db), "estimate minus reference (dB)"
    if domain.dims == 2:
        marked = pattern["significant"].to_numpy()
        return style.difference_map(domain, difference_db, marked, label, reach_db)
    figure, axes = new_figure(3.0)
    x = pattern["angle_deg"]
    lower, upper = (
        end_db - reference_db(result, pattern)
        for end_db in band_db(result, pattern, "reference_db" in pattern)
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
        ylabel=label,
        ylim=(-reach_db, reach_db),
        xlim=domain.sectors_deg[0],
    )
    style.legend_above(figure, axes)
    return figure


@style.styled
def pattern_figures(result: ResultData, footprint: Footprint | None) -> dict[str, Figure]:
    scenario = result.scenario
    if result.cross_scan:
        cuts = _crossing_cuts(result, result.cross_scan)
        figures = {"cuts": cuts, "gain": map_figures.gain_map(result)}
    elif scenario.antenna.domain.dims == 2:
        figures = {
            "gain": map_figures.gain_map(result),
            "uncertainty": map_figures.uncertainty_map(result),
            "cuts": _principal_cuts(result),
        }
    else:
        figures = {"gain": _line_gain(result)}
    if scenario.mask and scenario.antenna.domain.dims == 2 and result.summary["has_level"]:
        figures["mask"] = map_figures.mask_figure(result)
    if map_figures.is_wide(result):
        figures["polar"] = map_figures.polar_figure(result)
    if footprint:
        figures["footprint"] = footprint_figure(scenario, footprint)
    if "difference_db" in result.pattern:
        figures["difference"] = _difference(result)
    if not isinstance(scenario, TableScenario):
        figures["axes"] = axes_figure(scenario)
    return figures | {"residuals": residuals_figure(result), "budget": budget_figure(result)}
