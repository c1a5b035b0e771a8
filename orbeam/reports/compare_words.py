"""A comparison in plain words."""

from typing import Any

from orbeam.analysis.comparison import ComparisonData
from orbeam.inputs.names import listed
from orbeam.reports.words import Answer, decimals_for, interval

_MOST_LISTED = 4


def _level_words(level: dict[str, Any] | None) -> str:
    if level is None:
        return "not compared, as one of the two has no gain in dBi"
    return interval(level["change_db"], "dB")


def _pointing_words(pointing: dict[str, Any] | None) -> str:
    if pointing is None:
        return "not compared, as a radial pattern is centred by assumption"
    text = interval(pointing["shift_deg"], "deg")
    if across := pointing.get("shift_off_cut_deg"):
        text += f" along the cut, and {interval(across, 'deg')} across it"
    return text


def _shape_words(shape: dict[str, Any]) -> str:
    decimals = decimals_for(shape["noise_rms_db"])
    text = (
        f"{shape['rms_db']:.{decimals}f} dB rms within 20 dB of the peak, where errors give about "
        f"{shape['noise_rms_db']:.{decimals}f}"
    )
    if not shape["changed"]:
        return text
    text += f"; clearest at {' by '.join(f'{at:z.1f}' for at in shape['clearest_at_deg'])} deg"
    if spans := [f"{a:z.1f} to {b:z.1f}" for a, b in shape.get("moved_ranges_deg", [])]:
        text += f", and moved at {listed(spans, _MOST_LISTED)}"
    return text


def change_rows(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """For level, pointing and shape: its name, whether it changed, and by how much."""
    sizes = {
        "level": _level_words(summary["level"]),
        "pointing": _pointing_words(summary["pointing"]),
        "shape": _shape_words(summary["shape"]),
    }
    rows = []
    for key, size in sizes.items():
        state = ""
        if summary[key]:
            state = "changed" if summary[key]["changed"] else "no change"
        rows.append((key.capitalize(), state, size))
    return rows


def change_lines(summary: dict[str, Any], only_changed: bool = False) -> list[str]:
    return [
        f"{name}: {state + ', ' if state else ''}{size}."
        for name, state, size in change_rows(summary)
        if state == "changed" or not only_changed
    ]


def comparison_answer(comparison: ComparisonData) -> Answer:
    summary = comparison.summary
    before, after = summary["before"], summary["after"]
    verdict = "Yes, it has changed" if summary["changed"] else "No change was found"
    conditions = [
        f"Compared where both are covered: {summary['compared_share']:.0%} of the sector that they "
        f"share. Intervals are {100 * summary['confidence']:.0f} %, and a change within one could "
        "go unseen."
    ]
    conditions += [
        f"{side['name']} states no uncertainty, so it is taken as exact."
        for side in (before, after)
        if side["exact"]
    ]
    if summary["level"] and summary["level"]["changed"]:
        conditions.append(
            "An error in a link budget, beyond noise.link_db, also changes the level."
        )
    return Answer([f"{verdict}, from {before['name']} to {after['name']}."], conditions)


def comparison_lines(comparison: ComparisonData) -> list[str]:
    headline, conditions = comparison_answer(comparison)
    return [*headline, *(f"  {line}" for line in change_lines(comparison.summary)), *conditions]
