"""A scan in plain words."""

from orbeam.planning.timeline import PlanData
from orbeam.reports import words

# By the ending of their keys: label and unit.
_LIMITS = {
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
    (label, unit), limit = _LIMITS[key], getattr(plan.scenario.settings.scan, f"max_{key}")
    of_limit = f" of {limit:g}" if limit else ""
    return f"{label} {plan.summary['scan'][f'peak_{key}']:.4g}{of_limit} {unit}"


def scan_answer(plan: PlanData) -> words.Answer:
    scenario, scan = plan.scenario, plan.summary["scan"]
    is_cross = scan["kind"] == "cross" and scenario.antenna.domain.dims == 2
    headline = [
        f"Fly {_subject(plan)} in {words.counted(len(scan['manoeuvres']), 'manoeuvre')}, turned "
        f"for {scan['duration_s'] / 60:.1f} min in all, with {len(plan.timeline):,} readings "
        f"{scan['reading_interval_s']:g} s apart.",
        words.prediction_line(scenario, plan.summary, " on the two cuts" if is_cross else ""),
        f"The written attitude passed its check. From the nominal one ({scan['nominal_attitude']}) "
        f"it reaches {', '.join(_limit_words(plan, key) for key in _LIMITS)}. Against the stars "
        f"the body turns at up to {scan['peak_inertial_rate_deg_s']:.3g} deg/s.",
    ]
    return words.Answer(headline, words.assumption_lines(scenario))
