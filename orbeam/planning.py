"""`plan`: choose a timeline, check it, and say how good and how fragile it is."""

from typing import Any

import numpy as np
import pandas as pd

import scheduler
from orbeam import limits
from orbeam.audit import violations
from orbeam.choosing import criterion_of
from orbeam.errors import InputError, NoAnswerError
from orbeam.inputs.power_log import LogOptions
from orbeam.inputs.source import PathName
from orbeam.measurements import Measurements, gather
from orbeam.parallel import one_thread
from orbeam.planner import Planner
from orbeam.plans import Plan, timeline_frame
from orbeam.sampling import stamps
from orbeam.scenario import Scenario, as_scenario
from orbeam.screening import opportunities
from orbits.arrays import Array
from orbits.timescales import format_time
from reconstruction.arrays import to_db
from reconstruction.designs import BasisDesign, Design
from reconstruction.samples import Samples


def _risks(design: Design, samples: Samples, utc_s: Array) -> tuple[Array, dict[str, Any]]:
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
    if not scenario.antenna.known:
        found.append(
            "the predicted error counts noise alone, not the error of too few terms"
            if settings.model.kind == "dct"
            else "with no array, reference or aperture_m, the predicted error is for a notional "
            "smooth pattern: use it to compare plans, not as a promise"
        )
    elif summary["predicted_error_db"] > -20:
        found.append(
            f"the predicted error is {summary['predicted_error_db']:.0f} dB, which is "
            f"{10 ** (summary['predicted_error_db'] / 20):.0%} of the peak rms; this plan will "
            "not give a useful pattern"
        )
    if settings.noise.floor is None and not settings.schedule.dwell_s:
        found.append(
            "with neither noise.floor nor schedule.dwell_s, the floor is that of a single look, "
            "1/SNR"
        )
    smear_deg = timeline["angle_rate_deg_s"].abs().max() * settings.schedule.dwell_s
    if smear_deg > 0.2 * scenario.antenna.resolution_deg:
        found.append(
            f"the line of sight moves up to {smear_deg:.2g} deg in a dwell, which blurs the "
            "pattern. "
            "Log several readings in each dwell, shorten it, or set screening.max_smear_deg"
        )
    return found


def _finish(planner: Planner, selection: scheduler.Selection) -> Plan:
    scenario, design, taken = planner.scenario, planner.design, planner.measured.samples
    order = np.argsort(selection.indices)
    rows = selection.indices[order]
    utc_s, calibrator, samples = (
        planner.utc_s[rows],
        planner.calibrator[rows],
        planner.chooser.candidates[rows],
    )
    if faults := violations(scenario, utc_s, calibrator, taken["utc_s"].to_numpy()):
        heading = (
            "the finished timeline fails its check, so nothing was written. Exclude these times:"
        )
        raise NoAnswerError("\n  ".join([heading, *faults]))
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
        "log_det": selection.log_det,
        "condition_number": selection.condition_number,
        "efficiency_bound": selection.efficiency_bound,
        "greedy_guarantee": 1 - 1 / np.e,
        **risks,
        "opportunities": planner.found.summary,
    }
    if isinstance(design, BasisDesign):
        summary |= {
            "terms": design.terms,
            "noise_mse_db": float(to_db(design.noise_errors(samples).mean())),
        }
    sources = [*scenario.inputs, *planner.measured.sources]
    return Plan(
        scenario, timeline, summary, _warnings(planner, timeline, summary), taken, sources, planner
    )


def plan(
    scenario: Scenario | PathName,
    *,
    measured: Any = None,
    progress: bool = False,
    **log_options: Any,
) -> Plan:
    """Choose the samples and time them.

    `measured` is a power log or `samples.csv` (a path or a DataFrame), or a list of them. Its
    samples count, and the new ones follow them. `log_options` are those of `reconstruct`.
    """
    scenario, taken = as_scenario(scenario), Measurements()
    if measured is not None:
        taken = gather(scenario, measured, LogOptions(**log_options), by_dwell=True)
        if not len(taken.samples):
            raise NoAnswerError(
                "\n".join([f"no measured row can be used: {taken.accounts()}", *taken.warnings])
            )
        if len(taken.samples) > limits.MEASURED_SAMPLES:
            raise InputError(
                f"{len(taken.samples):,} samples are measured, and a plan holds "
                f"{limits.MEASURED_SAMPLES:,}. "
                "Set schedule.dwell_s, so that the readings in a dwell are averaged"
            )
        taken.warnings += [f"of the measured log, {taken.accounts()}"] if taken.dropped else []
    with one_thread():
        planner = Planner(opportunities(scenario, progress=progress), taken)
        return _finish(planner, planner.choose(scenario.settings.schedule.samples))
