"""A scan in plain words."""

from orbeam.planning.timeline import PlanData
from orbeam.reports import words

# The rest are in the report.
_MOST_LISTED = 12
#: By the ending of their keys: label and unit.
LIMITS = {
    "offset_deg": ("offset", "deg"),
    "rate_deg_s": ("rate", "deg/s"),
    "accel_deg_s2": ("acceleration", "deg/s^2"),
}


def _subject(plan: PlanData) -> str:
    kind, shape = plan.summary["scan"]["kind"], plan.scenario.settings.antenna.shape
    if shape == "map":
        return f"a {kind}"
    return f'one arm of a cross (a {shape} pattern needs no more; shape = "map" flies both)'


def _limit_words(plan: PlanData, key: str) -> str:
    (label, unit), limit = LIMITS[key], getattr(plan.scenario.settings.scan, f"max_{key}")
    of_limit = f" of {limit:g}" if limit else ""
    return f"{label} {plan.summary['scan'][f'peak_{key}']:.4g}{of_limit} {unit}"


def scan_lines(plan: PlanData) -> list[str]:
    summary, scan = plan.summary, plan.summary["scan"]
    manoeuvres = scan["manoeuvres"]
    where = (
        " on the two cuts"
        if scan["kind"] == "cross" and plan.scenario.antenna.domain.dims == 2
        else ""
    )
    lines = [
        f"Fly {_subject(plan)} in {words.counted(len(manoeuvres), 'manoeuvre')}, turned for "
        f"{scan['duration_s'] / 60:.1f} min in all, with {len(plan.timeline):,} readings "
        f"{scan['reading_interval_s']:g} s apart.",
        f"Predicted 95 % band{where}: "
        f"{words.band_words(summary['predicted_band_db'], summary['band_within_db'])}.",
    ]
    lines += [
        f"Manoeuvre {each['window']}: {each['start_utc']} to {each['end_utc']}, across "
        f"{each['calibrator']}."
        for each in manoeuvres[:_MOST_LISTED]
    ]
    if len(manoeuvres) > _MOST_LISTED:
        lines.append(f"The report has {len(manoeuvres) - _MOST_LISTED} more.")
    lines.append(
        f"The written attitude passed its check. From the nominal one ({scan['nominal_attitude']}) "
        f"it reaches {', '.join(_limit_words(plan, key) for key in LIMITS)}. Against the stars "
        f"the body turns at up to {scan['peak_inertial_rate_deg_s']:.3g} deg/s."
    )
    return lines + words.assumption_lines(summary)
