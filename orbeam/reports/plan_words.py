"""Opportunities, plans and scores in plain words."""

import math
from typing import Any

from orbeam.inputs.columns import records
from orbeam.planning.timeline import PlanData
from orbeam.reports import words
from orbeam.reports.scan_words import scan_answer
from orbeam.reports.words import (
    Answer,
    band_words,
    condition_lines,
    counted,
    error_words,
    is_number,
)
from orbeam.screening.opportunities import OpportunityData
from orbits.timescales import format_time

# The rest are in timeline.csv.
_MOST_LISTED = 12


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


def loss_factor(loss_db: float | None) -> float:
    """By which the rms error grows; NaN if no fit would be left."""
    return 10 ** (loss_db / 20) if is_number(loss_db) else math.nan


def _loss_words(loss_db: float | None) -> str:
    factor = loss_factor(loss_db)
    if math.isnan(factor):
        return "leaves too few for a fit"
    if factor >= 2:
        return f"makes the error {factor:,.0f} times as large"
    return f"adds {max(math.ceil(100 * (factor - 1)), 1)} % to the error"


def _after_measured(summary: dict[str, Any]) -> str:
    count = summary["measured_samples"]
    return f", after the {count:,} measured" if count else ""


def _conditions(plan: PlanData) -> list[str]:
    lines = condition_lines(plan.scenario) + words.assumption_lines(plan.scenario)
    return lines + plan.summary.get("read_as", [])


def _samples_answer(plan: PlanData) -> Answer:
    summary, timeline = plan.summary, plan.timeline
    first, last = (
        format_time(t.timestamp()) for t in (timeline["start_utc"].min(), timeline["end_utc"].max())
    )
    sample, window = summary["worst_sample"], summary["worst_window"]
    headline = [
        f"Take {counted(len(timeline), 'sample')} in "
        f"{counted(timeline['window'].nunique(), 'window')}, from {first} to {last}"
        f"{_after_measured(summary)}.",
        words.prediction_line(plan.scenario, summary),
        f"Losing the most important sample ({sample['time_utc']}) "
        f"{_loss_words(sample['loss_db'])}; losing window {window['window']}, with "
        f"{counted(window['samples'], 'sample')}, {_loss_words(window['loss_db'])}.",
    ]
    return Answer(headline, _conditions(plan))


def _passes_answer(plan: PlanData) -> Answer:
    summary, lines = plan.summary, []
    headline = [
        f"Record {counted(len(plan.timeline), 'whole pass', 'whole passes')}, of "
        f"{summary['open_passes']:,} open{_after_measured(summary)}.",
        words.prediction_line(plan.scenario, summary),
    ]
    if ruled_out := [f"{n:,} by {why}" for why, n in summary["ruled_out"].items()]:
        lines.append(f"Windows ruled out: {'; '.join(ruled_out)}.")
    if assumed_db := summary["assumed_pass_gain_db"]:
        lines.append(
            f"Assumed that each pass shares a gain error of {assumed_db:g} dB. State "
            "noise.pass_gain_db to change it."
        )
    return Answer(headline, lines + _conditions(plan))


def plan_answer(plan: PlanData) -> Answer:
    """For a plan of samples, of passes or of a scan."""
    if plan.of_scan:
        return scan_answer(plan)
    return _passes_answer(plan) if plan.of_passes else _samples_answer(plan)


def _booking_line(plan: PlanData, row: dict[str, Any]) -> str:
    if plan.of_scan:
        return (
            f"Manoeuvre {row['window']}: {row['start_utc']} to {row['end_utc']}, across "
            f"{row['calibrator']}."
        )
    angle = "cone_deg" if plan.scenario.antenna.domain.shape == "radial" else "angle_deg"
    return (
        f"Pass {row['sample']}: {row['calibrator']} from {row['start_utc']} for "
        f"{row['duration_s']:.4g} s, up to {row['max_elevation_deg']:.1f} deg elevation, sweeping "
        f"{row[f'min_{angle}']:z.1f} to {row[f'max_{angle}']:z.1f} deg."
    )


def plan_lines(plan: PlanData) -> list[str]:
    """For the terminal, which lists whole passes and manoeuvres where a report has a table."""
    answer, listed = plan_answer(plan), []
    if plan.of_scan or plan.of_passes:
        listed = [_booking_line(plan, row) for row in records(plan.bookings.head(_MOST_LISTED))]
        if (more := len(plan.bookings) - _MOST_LISTED) > 0:
            listed.append(f"The report has {more} more.")
    return answer.headline + listed + answer.conditions


def plan_appendix(plan: PlanData) -> list[str]:
    """How the samples were chosen, for whoever checks the method."""
    summary = plan.summary
    lines = [f"Predicted error over the sector: {error_words(summary['predicted_error_db'])}."]
    if not plan.scenario.antenna.known:
        is_basis = plan.scenario.settings.model.kind == "dct"
        basis = "counts noise alone" if is_basis else "is for a notional pattern"
        lines[0] += f" It {basis}, and only compares plans."
    if "efficiency_bound" not in summary:
        return lines
    lines.append(
        f"Chosen by {summary['method']} under criterion {summary['criterion']}, from "
        f"{summary['opportunities']['candidates']:,} opportunities."
    )
    if percent := math.floor(100 * summary["efficiency_bound"]):
        lines.append(
            f"Its efficiency against the best possible choice is proven to be at least {percent} %."
            " That bound is loose for few and precise samples."
        )
    # The first release, which had no band, stored this whether it applied or not.
    if summary.get("greedy_guarantee") and "predicted_band_db" in summary:
        lines.append("Greedy choice is guaranteed 1 - 1/e = 63 % of the best gain in log det.")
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
