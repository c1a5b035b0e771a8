"""Each answer in plain words, for the terminal and the top of a report."""

import math
from typing import Any, TypeGuard

from orbeam.analysis.persistent_errors import recovered_words
from orbeam.analysis.rebuilding import ResultData, peak_db
from orbeam.inputs.names import listed
from orbeam.planning.timeline import PlanData
from orbeam.scenario.conditions import attitude_law, margin_skipped
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.table_scenario import TableScenario, frequency_of
from orbeam.screening.opportunities import OpportunityData
from orbits.timescales import format_time

_MOST_NAMES = 3
METRIC_LABELS = {
    "peak_gain_dbi": ("Peak gain", "dBi"),
    "pointing_offset_deg": ("Pointing offset", "deg"),
    "pointing_offset_off_cut_deg": ("Pointing offset across the cut", "deg"),
    "beamwidth_deg": ("3 dB beamwidth", "deg"),
    "beamwidth_off_cut_deg": ("3 dB beamwidth across the cut", "deg"),
    "peak_sidelobe_db": ("Highest sidelobe", "dB"),
    "sidelobes": ("Sidelobes", ""),
    "nulls": ("Nulls", ""),
    "sidelobes_off_cut": ("Sidelobes across the cut", ""),
    "nulls_off_cut": ("Nulls across the cut", ""),
}
SOURCE_LABELS = {
    "sampling": "gaps between samples",
    "floor": "noise floor",
    "gain": "gain jitter",
    "pass_gain": "gain per pass",
    "calibrator_gain": "gain per calibrator",
    "pointing": "pointing error",
    "position": "position error",
    "orbit": "orbit error",
    "clock": "clock error",
    "attitude_bias": "attitude bias",
    "attitude_drift": "attitude drift",
    "gain_drift": "gain drift",
    "link": "link budget",
    "calibrator_pattern": "calibrator's pattern",
    "polarisation": "polarisation",
    "off_cut": "off-cut correction",
    "off_cut_level": "level off the cut",
    "unstated_noise": "noise not stated",
    "truncation": "too few terms",
}


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and math.isfinite(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def interval(found: dict[str, float], unit: str = "") -> str:
    """With as many decimals as the interval's width warrants."""
    decimals = min(max(1 - math.floor(math.log10(max(found["high"] - found["low"], 1e-9))), 1), 4)
    value, low, high = (f"{found[key]:z.{decimals}f}" for key in ("value", "low", "high"))
    return f"{value} {unit} ({low} to {high})".replace("  ", " ")


def error_words(error_db: float | None, unit: str = "the nominal peak") -> str:
    if not is_number(error_db):
        return "unbounded (no fit is possible)"
    return f"{error_db:.1f} dB MSE, or {100 * 10 ** (error_db / 20):.2g} % of {unit} rms"


def band_words(band_db: float | None, within_db: float) -> str:
    size = f"+/-{band_db:.2g} dB" if is_number(band_db) else "unbounded"
    return f"{size} at its widest, within {within_db:g} dB of the peak"


def prediction_line(summary: dict[str, Any]) -> str:
    """Plans of the first release have no band."""
    error = error_words(summary["predicted_error_db"])
    if "predicted_band_db" not in summary:
        return f"Predicted error: {error}."
    band = band_words(summary["predicted_band_db"], summary["band_within_db"])
    return f"Predicted 95 % band: {band}. Predicted error: {error}."


def _loss(loss_db: float | None) -> str:
    return f"adds {loss_db:z.1f} dB" if is_number(loss_db) else "leaves too few for a fit"


def subject_line(scenario: Scenario) -> str:
    """What is measured, and with what."""
    antenna, target = scenario.settings.antenna, scenario.settings.target
    shape = "radial pattern" if antenna.shape == "radial" else antenna.shape
    sectors = " by ".join(f"{low:g} to {high:g}" for low, high in antenna.sectors_deg)
    text = f"A {shape} from {sectors} deg"
    if frequency_ghz := frequency_of(scenario):
        text += f" at {frequency_ghz:g} GHz"
    if isinstance(scenario, TableScenario):
        return f"{text}, from gains by angle."
    names = listed(scenario.names, _MOST_NAMES)
    where = "stands on the ground and " if target.site else ""
    role = "receives from" if target.role == "receive" else "transmits to"
    return f"{text}. The antenna {where}{role} {names}."


def condition_lines(scenario: Scenario) -> list[str]:
    """From the scenario, since the summary of an older plan lacks them."""
    lines = []
    if law := attitude_law(scenario):
        lines.append(f"Attitude: {law}.")
    if reason := margin_skipped(scenario):
        lines.append(f"The margin screen was skipped: {reason}.")
    return lines


def assumption_lines(summary: dict[str, Any]) -> list[str]:
    """About the orbit errors that the scenario did not state."""
    orbits = summary.get("assumed_errors", {}).get("orbit_error", {})
    by_size: dict[str, list[str]] = {}
    for name, error in orbits.items():
        if error["default"]:
            size = (
                f"{error['along_km']:g} km + {error['along_km_per_day']:g} km a day along the "
                f"track, {error['radial_km']:g} km in height and {error['cross_km']:g} km across"
            )
            by_size.setdefault(size, []).append(name)
    return [
        f"Assumed the usual TLE error for {listed(names, _MOST_NAMES)}: {size}. State orbit_error "
        'to change it; "none" turns it off.'
        for size, names in by_size.items()
    ]


def _error_lines(result: ResultData) -> list[str]:
    summary, lines = result.summary, []
    if reason := summary["unknown_level"]:
        lines.append(f"The level is unknown, as {reason}. This is the shape, in dB from the peak.")
    elif "peak_gain_dbi" in summary["metrics"]:
        link_db = summary["assumed_errors"]["link_db"]
        level = "the table" if isinstance(result.scenario, TableScenario) else "the link budget"
        lines.append(
            f"The peak's interval includes {level}'s own {link_db:g} dB."
            if link_db
            else f"The peak's interval leaves out {level}'s error; noise.link_db adds it."
        )
    elif summary["metrics"]:
        lines.append(f"No peak gain: {summary['metrics_omitted']['peak_gain_dbi']}.")
    lines += condition_lines(result.scenario) + assumption_lines(summary)
    if found := recovered_words(summary["recovered_errors"], len(result.scenario.names) > 1):
        lines.append(f"Recovered: {'; '.join(found)}.")
    return lines


def windows_lines(found: OpportunityData) -> list[str]:
    summary, shape = found.summary, found.scenario.antenna.domain.shape
    angle = summary["cone_deg" if shape == "radial" else "angle_deg"]
    calibrators = len(found.scenario.names)
    several = f", over {calibrators} calibrators," if calibrators > 1 else ""
    rejected = found.rejections.groupby("screen", sort=False)["rejected"].sum()
    examined = int(found.rejections["examined"].iloc[0])
    sample = f" in a random {examined:,} epochs" if examined < summary["epochs"] else ""
    return [
        f"{summary['candidates']:,} of {summary['epochs'] * calibrators:,} epochs{several} pass, "
        f"in {counted(summary['windows'], 'window')}.",
        f"Angles {angle[0]:.2f} to {angle[1]:.2f} deg; ranges {summary['range_km'][0]:.1f} to "
        f"{summary['range_km'][1]:.1f} km.",
        f"Rejected in turn{sample}: "
        + ", ".join(f"{name} {count:,}" for name, count in rejected.items())
        + ".",
        *condition_lines(found.scenario),
    ]


def plan_lines(plan: PlanData) -> list[str]:
    summary, timeline = plan.summary, plan.timeline
    first, last = (
        format_time(t.timestamp()) for t in (timeline["start_utc"].min(), timeline["end_utc"].max())
    )
    after = (
        f", after the {summary['measured_samples']:,} measured"
        if summary["measured_samples"]
        else ""
    )
    sample, window = summary["worst_sample"], summary["worst_window"]
    lines = [
        f"Take {counted(len(timeline), 'sample')} in "
        f"{counted(timeline['window'].nunique(), 'window')}, from {first} to {last}{after}.",
        prediction_line(summary),
        f"Chosen by {summary['method']} from {summary['opportunities']['candidates']:,} "
        "opportunities, and "
        f"proven at least {math.floor(1000 * summary['efficiency_bound']) / 10:g} % "
        f"{summary['criterion']}-efficient "
        "(the paper guarantees greedy 1 - 1/e = 63 % of the best gain in log det).",
        f"Losing the most important sample ({sample['time_utc']}) {_loss(sample['loss_db'])}; "
        f"losing window {window['window']}, with {counted(window['samples'], 'sample')}, "
        f"{_loss(window['loss_db'])}.",
    ]
    lines += condition_lines(plan.scenario) + assumption_lines(summary)
    lines += summary.get("read_as", [])
    if "terms" in summary:
        lines.append(
            f"With {summary['terms']} terms: log det {summary['log_det']:.2f}, condition number "
            f"{summary['condition_number']:.3g}, and {summary['noise_mse_db']:.1f} dB MSE from "
            "noise alone."
        )
    return lines


def score_lines(score: dict[str, Any]) -> list[str]:
    faults = score["violations"]
    return [
        f"Yours, {score['usable_samples']} usable of {counted(score['samples'], 'sample')}: "
        f"{band_words(score['predicted_band_db'], score['band_within_db'])}; "
        f"{error_words(score['predicted_error_db'])}.",
        f"Orbeam's, {counted(score['orbeam_samples'], 'sample')}: "
        f"{band_words(score['orbeam_band_db'], score['band_within_db'])}; "
        f"{error_words(score['orbeam_error_db'])}.",
        f"Yours breaks the rules {counted(len(faults), 'time')}:"
        if faults
        else "Yours obeys every rule.",
        *(f"  {fault}" for fault in faults),
    ]


def _cross_lines(summary: dict[str, Any]) -> list[str]:
    if "cross" not in summary:
        return []
    angle_deg, off_cut_deg = summary["cross"]["crossing_deg"]
    line = (
        f"The cuts cross at angle {angle_deg:z.3f} and off-cut angle {off_cut_deg:z.3f} deg. The "
        "map between them is not measured, nor are its sidelobes."
    )
    if "pointing_offset_deg" in summary["metrics"]:
        line += (
            " The metrics assume a beam with elliptical contours, and allow for a slant that no "
            "cross can see; cuts through the peak give the narrowest intervals."
        )
    lines = [line]
    if "beamwidth_deg" not in summary["metrics"]:
        widths = [
            f"{interval(cut['width_deg'], 'deg')} on the {which} cut"
            for cut, which in zip(summary["cross"]["cuts"], ("first", "second"), strict=True)
            if cut["width_deg"]
        ]
        if "pointing_offset_deg" in summary["metrics"]:
            lines.append(f"No beamwidths: {summary['metrics_omitted']['beamwidth_deg']}.")
        if widths:
            lines.append(f"The highest lobe's 3 dB width is {' and '.join(widths)}.")
    return lines


def result_lines(result: ResultData) -> list[str]:
    summary = result.summary
    rows, metrics = summary["rows"], summary["metrics"]
    dropped = "".join(f"; {count:,} dropped, {reason}" for reason, count in rows["dropped"].items())
    row = "row" if isinstance(result.scenario, TableScenario) else "log row"
    extent = f"cover {summary['covered_share']:.0%} of the sector"
    if "cross" in summary:
        extent = "form two crossing cuts"
    lines = [
        f"Rebuilt from {counted(summary['samples']['used'], 'sample')}, which {extent} "
        f"({counted(rows['read'], row)} read{dropped}).",
        *summary["read_as"],
    ]
    found = [
        f"{label} {interval(metrics[name], unit)}"
        for name, (label, unit) in METRIC_LABELS.items()
        if unit and name in metrics
    ]
    if found:
        lines.append(
            "; ".join([found[0], *(text[0].lower() + text[1:] for text in found[1:])])
            + ". Intervals are 95 %."
        )
    else:
        omitted = summary["metrics_omitted"]
        lines.append(f"No beam metrics: {omitted.get('beamwidth_deg', omitted['peak_gain_dbi'])}.")
    lines += _cross_lines(summary) + _error_lines(result)
    if summary["error_budget"]:
        source = max(
            summary["error_budget"], key=lambda name: summary["error_budget"][name]["share"]
        )
        error = error_words(summary["expected_error_db"])
        if summary["unknown_level"] or not result.scenario.link.known.nominal_gain:
            error = error_words(summary["expected_error_db"] - 2 * peak_db(result), "the peak")
        lines.append(
            f"Expected error where covered: {error}; the "
            f"largest part is from {SOURCE_LABELS[source]}."
        )
    if (reference := summary.get("reference")) and is_number(reference["rms_difference_db"]):
        subject = "Its shape" if reference["compared_by"] == "shape" else "It"
        lines.append(
            f"{subject} differs from the reference by {reference['rms_difference_db']:.2f} dB rms "
            f"within 20 dB of the peak, and significantly at {reference['significant_share']:.0%} "
            "of the covered points."
        )
    if moved := summary.get("angles_moved_deg"):
        lines.append(
            f"The new orbits or attitude moved the angles by {moved['rms']:.3g} deg rms, and at "
            f"most {moved['max']:.3g} deg."
        )
    return lines
