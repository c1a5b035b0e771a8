"""Check a chosen timeline, and say how good and how fragile it is."""

from typing import Any

import numpy as np
import pandas as pd

import scheduler
from orbeam.analysis.persistent_errors import assumed
from orbeam.inputs.columns import stamps
from orbeam.planning.audit import refuse_faults, violations
from orbeam.planning.planner import Planner
from orbeam.planning.sample_choice import criterion_of
from orbeam.planning.timeline import PlanData, timeline_frame
from orbeam.scenario.conditions import screening_conditions
from orbits.arrays import Floats
from orbits.timescales import format_time
from reconstruction.arrays import to_db
from reconstruction.bayes.design import Design
from reconstruction.least_squares.design import BasisDesign
from reconstruction.samples import Samples

# An rms error of a tenth of the peak hides everything but the main lobe.
_USELESS_ERROR_DB = -20
# Averaging over a fifth of the resolution lowers a peak by about 1 %.
_MOST_SMEAR = 0.2


def _risks(design: Design, samples: Samples, utc_s: Floats) -> tuple[Floats, dict[str, Any]]:
    """How many dB the error grows if each sample is lost, and the worst sample and window."""
    windows = np.unique(samples.window)
    groups = [
        *np.arange(len(samples))[:, None],
        *(np.flatnonzero(samples.window == w) for w in windows),
    ]
    losses_db = to_db(design.mse_without(samples, groups) / design.mse(samples))
    by_sample, by_window = np.split(losses_db, [len(samples)])
    sample, window = int(by_sample.argmax()), int(by_window.argmax())
    return by_sample, {
        "worst_sample": {
            "time_utc": format_time(utc_s[sample]),
            "loss_db": float(by_sample[sample]),
        },
        "worst_window": {
            "window": int(windows[window]),
            "samples": len(groups[len(samples) + window]),
            "loss_db": float(by_window[window]),
        },
    }


def _warnings(planner: Planner, timeline: pd.DataFrame, summary: dict[str, Any]) -> list[str]:
    scenario, settings = planner.scenario, planner.scenario.settings
    found = [*planner.found.warnings, *planner.measured.warnings, *planner.availability.warnings]
    if scenario.antenna.known and summary["predicted_error_db"] > _USELESS_ERROR_DB:
        found.append(
            f"the predicted error is {summary['predicted_error_db']:.0f} dB, which is "
            f"{10 ** (summary['predicted_error_db'] / 20):.0%} of the peak rms; this plan will "
            "not give a useful pattern"
        )
    if (
        scenario.link.known.margin
        and settings.noise.floor is None
        and not settings.schedule.dwell_s
    ):
        found.append(
            "with neither noise.floor nor schedule.dwell_s, the floor is that of a single look, "
            "1/SNR"
        )
    smear_deg = timeline["angle_rate_deg_s"].abs().max() * settings.schedule.dwell_s
    if smear_deg > _MOST_SMEAR * scenario.antenna.resolution_deg:
        found.append(
            f"the line of sight moves up to {smear_deg:.2g} deg in a dwell, which blurs the "
            "pattern. "
            "Log several readings in each dwell, shorten it, or set screening.max_smear_deg"
        )
    return found


def _is_plain_greedy(planner: Planner, selection: scheduler.Selection) -> bool:
    """The paper's guarantee is for greedy under criterion D, free to choose any row."""
    scenario, chooser = planner.scenario, planner.chooser
    if (scenario.settings.schedule.method, criterion_of(scenario)) != ("greedy", "D"):
        return False
    if chooser.rules or chooser.pinned:
        return False
    # Shutting holes, or using fewer windows, may have changed the choice.
    rows, prior, _ = chooser.model
    plain = scheduler.select(rows, len(selection.indices), "greedy", criterion="D", prior=prior)
    return set(plain.indices.tolist()) == set(selection.indices.tolist())


def assessed(planner: Planner, selection: scheduler.Selection) -> PlanData:
    scenario, design, taken = planner.scenario, planner.design, planner.measured.samples
    order = np.argsort(selection.indices)
    rows = selection.indices[order]
    utc_s = planner.utc_s[rows]
    calibrator = planner.calibrator[rows]
    samples = planner.chooser.candidates[rows]
    faults = violations(scenario, utc_s, calibrator, taken["utc_s"].to_numpy())
    refuse_faults("the finished timeline", faults)
    losses_db, risks = _risks(design, samples, utc_s)
    backup = selection.backups(planner.utc_s)[order]
    timeline = timeline_frame(scenario, utc_s, calibrator, samples.window, len(taken) + 1).assign(
        loss_db=losses_db,
        backup_time_utc=stamps(np.where(backup >= 0, planner.utc_s[backup], np.nan)),
        backup_calibrator=[
            scenario.names[planner.calibrator[row]] if row >= 0 else "" for row in backup
        ],
    )
    summary = {
        "samples": len(rows),
        "measured_samples": len(planner.earlier),
        "model": scenario.settings.model.kind,
        "method": scenario.settings.schedule.method,
        "criterion": criterion_of(scenario),
        "predicted_error_db": float(to_db(design.mse(samples))),
        "predicted_band_db": planner.chooser.band_db(selection),
        "band_within_db": scenario.settings.schedule.tolerance_within_db,
        "log_det": selection.log_det,
        "condition_number": selection.condition_number,
        "efficiency_bound": selection.efficiency_bound,
        "greedy_guarantee": 1 - 1 / np.e if _is_plain_greedy(planner, selection) else None,
        **risks,
        **screening_conditions(scenario),
        "assumed_errors": assumed(scenario),
        "opportunities": planner.found.summary,
    }
    if planner.measured.read_as:
        summary["read_as"] = planner.measured.read_as
    if isinstance(design, BasisDesign):
        summary |= {
            "terms": design.terms,
            "noise_mse_db": float(to_db(design.noise_errors(samples).mean())),
        }
    sources = [*scenario.inputs, *planner.measured.sources]
    return PlanData(
        scenario, timeline, summary, _warnings(planner, timeline, summary), taken, sources
    )
