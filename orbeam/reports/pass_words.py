"""A plan of whole passes in plain words."""

from orbeam.inputs.columns import records
from orbeam.planning.timeline import PlanData
from orbeam.reports import words
from orbeam.reports.scan_words import scan_lines

# The rest are in timeline.csv.
_MOST_LISTED = 12


def any_plan_lines(plan: PlanData) -> list[str]:
    """For a plan of samples, of passes or of a scan."""
    if plan.of_scan:
        return scan_lines(plan)
    return pass_lines(plan) if plan.of_passes else words.plan_lines(plan)


def pass_lines(plan: PlanData) -> list[str]:
    summary, timeline, scenario = plan.summary, plan.timeline, plan.scenario
    count, band_db = len(timeline), summary["predicted_band_db"]
    band = f"+/-{band_db:.2g} dB" if words.is_number(band_db) else "unbounded"
    measured = summary["measured_samples"]
    lines = [
        f"Record {count} whole {'pass' if count == 1 else 'passes'}, of {summary['open_passes']:,} "
        f"open{f', after the {measured:,} samples measured' if measured else ''}.",
        f"Predicted 95 % band: {band} at its widest, within {summary['band_within_db']:g} dB of "
        f"the peak. Over the sector: {words.error_words(summary['predicted_error_db'])}.",
    ]
    angle = "cone_deg" if scenario.antenna.domain.shape == "radial" else "angle_deg"
    lines += [
        f"Pass {row['sample']}: {row['calibrator']} from {row['start_utc']} for "
        f"{row['duration_s']:.4g} s, up to {row['max_elevation_deg']:.1f} deg elevation, sweeping "
        f"{row[f'min_{angle}']:z.1f} to {row[f'max_{angle}']:z.1f} deg."
        for row in records(timeline.head(_MOST_LISTED))
    ]
    if count > _MOST_LISTED:
        lines.append(f"The timeline has {count - _MOST_LISTED} more.")
    if ruled_out := [f"{n:,} by {why}" for why, n in summary["ruled_out"].items()]:
        lines.append(f"Windows ruled out: {'; '.join(ruled_out)}.")
    if assumed_db := summary["assumed_pass_gain_db"]:
        lines.append(
            f"Assumed that each pass shares a gain error of {assumed_db:g} dB. State "
            "noise.pass_gain_db to change it."
        )
    lines += words.condition_lines(scenario) + words.assumption_lines(summary)
    return lines + summary.get("read_as", [])
