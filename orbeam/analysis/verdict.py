"""Pass, fail or undecided for each requirement, from the patterns that the data allows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from orbeam.analysis.findings import Fitted, misfit_words
from orbeam.analysis.mask_margins import mask_margins, mask_words
from orbeam.scenario.scenario import Scenario
from reconstruction.arrays import Floats
from reconstruction.metrics.beams import AXES
from reconstruction.metrics.sidelobes import highest_sidelobes_db, without_narrow_holes

#: A verdict needs this probability. It keeps a wrong pass below one in twenty, even where the
#: model is not quite right.
SURE = 0.99
PASS, FAIL, UNDECIDED = "pass", "fail", "undecided"
EXTRAPOLATED = "extrapolated across a part of the main lobe that no sample covers"
#: By key: what it is called, and the unit of its margin.
ITEMS = {
    "peak_gain_dbi": ("Peak gain", "dB"),
    "beamwidth_deg": ("3 dB beamwidth", "deg"),
    "max_pointing_offset_deg": ("Pointing offset", "deg"),
    "max_sidelobe_db": ("Highest sidelobe", "dB"),
    "mask": ("Gain mask", "dB"),
}


class _Evidence(NamedTuple):
    """`margins` has one for each draw: positive where it complies, and NaN where it can't tell.

    `obstacle` is why it can't pass whatever they say, and `scope` what a pass would not cover.
    """

    required: str
    margins: Floats | None
    obstacle: str = ""
    scope: str = ""


def _metric_draws(fitted: Fitted, names: list[str]) -> tuple[Floats | None, str]:
    """A row for each metric, or why one is not known."""
    metrics = fitted.metrics
    for name in names:
        if name not in metrics.values:
            return None, metrics.omitted.get(name) or next(iter(metrics.omitted.values()))
    return np.array([metrics.draws[name] for name in names]), ""


def _along_each_axis(scenario: Scenario, name: str) -> list[str]:
    return [f"{name}{axis}_deg" for axis in AXES[: scenario.antenna.domain.dims]]


def _cut_scope(scenario: Scenario) -> str:
    return "along the cut only" if scenario.antenna.domain.shape == "cut" else ""


def _level_scope(scenario: Scenario) -> str:
    return "" if scenario.settings.noise.link_db else "takes the level as exact: no noise.link_db"


def _between(draws: Floats | None, low: float, high: float) -> Floats | None:
    return None if draws is None else np.minimum(draws - low, high - draws).min(axis=0)


def _peak_gain(scenario: Scenario, fitted: Fitted, limits_dbi: tuple[float, float]) -> _Evidence:
    draws, obstacle = _metric_draws(fitted, ["peak_gain_dbi"])
    required = "{:g} to {:g} dBi".format(*limits_dbi)
    return _Evidence(required, _between(draws, *limits_dbi), obstacle, _level_scope(scenario))


def _beamwidth(scenario: Scenario, fitted: Fitted, limits_deg: tuple[float, float]) -> _Evidence:
    draws, obstacle = _metric_draws(fitted, _along_each_axis(scenario, "beamwidth"))
    required = "{:g} to {:g} deg".format(*limits_deg)
    return _Evidence(required, _between(draws, *limits_deg), obstacle, _cut_scope(scenario))


def _pointing(scenario: Scenario, fitted: Fitted, most_deg: float) -> _Evidence:
    draws, obstacle = _metric_draws(fitted, _along_each_axis(scenario, "pointing_offset"))
    margins = None if draws is None else most_deg - np.linalg.norm(draws, axis=0)
    return _Evidence(f"at most {most_deg:g} deg", margins, obstacle, _cut_scope(scenario))


def _sidelobe(scenario: Scenario, fitted: Fitted, most_db: float) -> _Evidence:
    """It holds over the whole sector, so it can't pass while a hole could hide a lobe."""
    required, domain = f"at most {most_db:g} dB", scenario.antenna.domain
    if fitted.is_cross:
        draws, obstacle = _metric_draws(fitted, ["peak_sidelobe_db"])
        margins = None if draws is None else most_db - draws[0]
        return _Evidence(required, margins, obstacle or "the map between the cuts is not covered")
    if "peak_gain_dbi" not in fitted.metrics.draws:
        omitted = fitted.metrics.omitted
        return _Evidence(
            required,
            None,
            omitted.get("sidelobes") or omitted.get("peak_sidelobe_db") or omitted["peak_gain_dbi"],
        )
    judged, whole = without_narrow_holes(domain, fitted.draws)
    levels_db, ripple_db = highest_sidelobes_db(fitted.draws, judged)
    if np.isnan(levels_db).mean() > 1 - SURE:
        return _Evidence(required, None, "the covered part of the sector shows no sidelobe")
    share = fitted.estimate.covered[domain.judged].mean()
    if not whole:
        obstacle = f"{1 - share:.0%} of the sector is not covered, and could hide a lobe"
        return _Evidence(required, most_db - levels_db, obstacle)
    if np.mean(ripple_db > most_db) > 1 - SURE and np.mean(levels_db <= most_db) >= SURE:
        obstacle = "ripple or a shoulder outside the half-power beam may stand above the limit"
        return _Evidence(required, most_db - levels_db, obstacle)
    scope = "within the sector"
    if round(100 * share) < 100:
        scope = f"within the covered {share:.0%} of the sector; no gap is as wide as a lobe"
    return _Evidence(required, most_db - levels_db, scope=scope)


def _mask(scenario: Scenario, fitted: Fitted, _: object) -> _Evidence:
    required = mask_words(scenario.mask)
    if fitted.no_level:
        return _Evidence(required, None, fitted.no_level)
    found = mask_margins(scenario, fitted)
    scope = "; ".join(filter(None, [found.tightest, _level_scope(scenario)]))
    return _Evidence(required, found.margins_db, found.obstacle, scope)


_JUDGES: dict[str, Callable[[Scenario, Fitted, Any], _Evidence]] = {
    "peak_gain_dbi": _peak_gain,
    "beamwidth_deg": _beamwidth,
    "max_pointing_offset_deg": _pointing,
    "max_sidelobe_db": _sidelobe,
    "mask": _mask,
}


def _item(evidence: _Evidence, unit: str, note: str) -> dict[str, Any]:
    """A draw that can't tell counts against a pass, and against a fail."""
    verdict, margins, figures = UNDECIDED, evidence.margins, [np.nan] * 4
    if margins is not None:
        complying = float(np.mean(margins >= 0))
        if np.mean(margins < 0) >= SURE:
            verdict = FAIL
        elif complying >= SURE and not evidence.obstacle:
            verdict = PASS
        figures = [complying, *np.nanpercentile(margins, [50, 2.5, 97.5]).tolist()]
    return {
        "verdict": verdict,
        "required": evidence.required,
        **dict(zip(("probability", "margin", "margin_low", "margin_high"), figures, strict=True)),
        "margin_unit": unit,
        "cannot_pass": evidence.obstacle or None,
        "scope": "; ".join(filter(None, [evidence.scope, note])) or None,
    }


def _items(scenario: Scenario, fitted: Fitted) -> dict[str, dict[str, Any]]:
    requirements = scenario.settings.requirements
    note = EXTRAPOLATED if fitted.draws.cap.any() else ""
    return {
        key: _item(_JUDGES[key](scenario, fitted, getattr(requirements, key)), ITEMS[key][1], note)
        for key in (requirements.given(*ITEMS) if requirements else ())
    }


def judge(
    scenario: Scenario, fitted: Fitted, with_outliers: Callable[[], Fitted | None]
) -> dict[str, Any]:
    """For the summary. With no requirement there is nothing to pass, so it is undecided.

    Nothing passes or fails on a fit that can't reproduce its readings, or where the fit
    `with_outliers`, if it set any aside, has another verdict.
    """
    items = _items(scenario, fitted)
    decided = {key: item for key, item in items.items() if item["verdict"] != UNDECIDED}
    if misfit := fitted.estimate.misfit:
        for item in items.values():
            item |= {"verdict": UNDECIDED, "cannot_pass": misfit_words(misfit)}
    elif decided and (other := with_outliers()):
        others = _items(scenario, other)
        for key, item in decided.items():
            if others[key]["verdict"] != item["verdict"]:
                reason = (
                    f"it would {item['verdict']}, but not with the readings that were set aside"
                )
                item |= {"verdict": UNDECIDED, "cannot_pass": reason}
    verdicts = {item["verdict"] for item in items.values()}
    verdict = PASS if verdicts == {PASS} else UNDECIDED
    return {"verdict": FAIL if FAIL in verdicts else verdict, "requirements": items}
