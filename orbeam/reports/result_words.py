"""A reconstructed pattern and its verdict in plain words."""

import math
from typing import Any

from orbeam.analysis.persistent_errors import recovered_words
from orbeam.analysis.rebuilding import ResultData, peak_db
from orbeam.analysis.verdict import EXTRAPOLATED, FAIL, ITEMS, PASS, SURE, UNDECIDED
from orbeam.reports.compare_words import change_lines
from orbeam.reports.words import (
    Answer,
    assumption_lines,
    band_words,
    condition_lines,
    counted,
    error_words,
    interval,
    is_number,
    plus_minus,
)
from orbeam.scenario.table_scenario import TableScenario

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


def verdict_line(summary: dict[str, Any]) -> str:
    verdicts = [item["verdict"] for item in summary["requirements"].values()]
    if not verdicts:
        return "No verdict: no [requirements] are stated."
    counts = [
        f"{verdicts.count(verdict)} {word}"
        for verdict, word in ((PASS, "met"), (FAIL, "failed"), (UNDECIDED, "undecided"))
        if verdict in verdicts
    ]
    return f"Verdict: {summary['verdict'].upper()}. Requirements: {', '.join(counts)}."


def _probability_words(probability: float) -> str:
    """A few hundred draws can't tell finer."""
    if probability >= SURE:
        return f"{100 * SURE:.0f} % or more"
    if probability <= 1 - SURE:
        return f"{100 * (1 - SURE):.0f} % or less"
    return f"{math.floor(100 * probability)} %"


def requirement_rows(summary: dict[str, Any]) -> list[dict[str, str]]:
    rows = []
    for key, item in summary["requirements"].items():
        margin = probability = "not known"
        if is_number(item["margin"]):
            ends = {"value": item["margin"], "low": item["margin_low"], "high": item["margin_high"]}
            margin = interval(ends, item["margin_unit"])
            probability = _probability_words(item["probability"])
            if item["cannot_pass"]:
                probability += " where covered"
        obstacle = item["cannot_pass"] if item["verdict"] == UNDECIDED else None
        rows.append(
            {
                "label": ITEMS[key][0],
                "verdict": item["verdict"],
                "required": item["required"],
                "margin": margin,
                "probability": probability,
                "obstacle": obstacle or "",
                "scope": item["scope"] or "",
            }
        )
    return rows


def _requirement_line(row: dict[str, str]) -> str:
    line = f"  {row['verdict']:9}  {row['label']}, {row['required']}"
    if row["margin"] != "not known":
        line += f": margin {row['margin']}, probability {row['probability']}"
    return f"{line}; {row['obstacle']}." if row["obstacle"] else f"{line}."


def _accuracy_lines(result: ResultData) -> list[str]:
    summary = result.summary
    if not summary["accuracy"]:
        return ["No accuracy can be given, as the samples cover no point of the grid."]
    first, *deeper = summary["accuracy"]
    bands = band_words(first["band_db"], first["within_db"]) + "".join(
        f", and {plus_minus(each['band_db'])} within {each['within_db']:g} dB" for each in deeper
    )
    if summary["unknown_level"]:
        return [f"Accuracy of the shape: {bands}, at 95 %."]
    level = "the table's level" if isinstance(result.scenario, TableScenario) else "the link budget"
    link_db = summary["assumed_errors"]["link_db"]
    return [
        f"Accuracy: {bands}, at 95 %.",
        f"That includes {link_db:g} dB for {level}."
        if link_db
        else f"That leaves out any error in {level}; noise.link_db adds it.",
    ]


def _metric_lines(summary: dict[str, Any]) -> list[str]:
    metrics, omitted = summary["metrics"], summary["metrics_omitted"]
    found = [
        f"{label} {interval(metrics[name], unit)}"
        for name, (label, unit) in METRIC_LABELS.items()
        if unit and name in metrics
    ]
    lines = [f"No beam metrics: {omitted.get('beamwidth_deg', omitted.get('peak_gain_dbi'))}."]
    if found:
        lines = ["; ".join([found[0], *(text[0].lower() + text[1:] for text in found[1:])]) + "."]
    if summary["metrics_extrapolated"]:
        lines.append(f"These are {EXTRAPOLATED}.")
    if reason := summary["unknown_level"]:
        lines.append(f"The level is unknown, as {reason}. This is the shape, in dB from the peak.")
    elif found and "peak_gain_dbi" not in metrics:
        lines.append(f"No peak gain: {omitted['peak_gain_dbi']}.")
    return lines


def _reference_lines(summary: dict[str, Any]) -> list[str]:
    reference = summary.get("reference")
    if reference is None:
        return []
    if reference["changed"] is None:
        return ["The reference shares too few directions with it to be compared."]
    where = f"on the {reference['change']['compared_share']:.0%} of the sector that both cover"
    if not reference["changed"]:
        return [f"It agrees with the reference, {where}."]
    parts = change_lines(reference["change"], only_changed=True)
    return [f"It differs from the reference, {where}. {' '.join(parts)}"]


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


def _extent_line(result: ResultData) -> str:
    summary, rows = result.summary, result.summary["rows"]
    dropped = "".join(f"; {count:,} dropped, {reason}" for reason, count in rows["dropped"].items())
    row = "row" if isinstance(result.scenario, TableScenario) else "log row"
    extent = f"cover {summary['covered_share']:.0%} of the sector"
    if "cross" in summary:
        extent = "form two crossing cuts"
    return (
        f"Rebuilt from {counted(summary['samples']['used'], 'sample')}, which {extent} "
        f"({counted(rows['read'], row)} read{dropped})."
    )


def result_answer(result: ResultData) -> Answer:
    """Without the verdict."""
    summary, scenario = result.summary, result.scenario
    headline = [*_accuracy_lines(result), *_metric_lines(summary), *_reference_lines(summary)]
    conditions = [*summary["read_as"], *_cross_lines(summary)]
    conditions += condition_lines(scenario) + assumption_lines(scenario)
    if found := recovered_words(summary["recovered_errors"], len(scenario.names) > 1):
        conditions.append(f"Recovered: {'; '.join(found)}.")
    if moved := summary.get("angles_moved_deg"):
        conditions.append(
            f"The new orbits or attitude moved the angles by {moved['rms']:.3g} deg rms, and at "
            f"most {moved['max']:.3g} deg."
        )
    return Answer([*headline, _extent_line(result)], conditions)


def result_lines(result: ResultData) -> list[str]:
    rows = requirement_rows(result.summary)
    verdict = [verdict_line(result.summary), *map(_requirement_line, rows)] if rows else []
    return verdict + result_answer(result).lines


def result_appendix(result: ResultData) -> list[str]:
    """How the fit was made, for whoever checks the method."""
    summary, model = result.summary, result.summary["model"]
    error = error_words(summary["expected_error_db"])
    if summary["unknown_level"] or not result.scenario.link.known.nominal_gain:
        error = error_words(summary["expected_error_db"] - 2 * peak_db(result), "the peak")
    if model["kind"] == "bayes":
        weights = ", ".join(f"{name} {weight:.0%}" for name, weight in model["priors"].items())
        method = f"The Bayesian fit weights its priors as follows: {weights}."
    else:
        method = (
            f"The least-squares fit has {model['terms']} {model['basis']} terms and a condition "
            f"number of {model['condition_number']:.3g}."
        )
    return [method, f"Expected error where covered: {error}."]
