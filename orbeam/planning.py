"""`plan` and `score`: choose a timeline, or judge the user's own."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

import scheduler
from orbeam import limits
from orbeam.audit import violations
from orbeam.choosing import Chooser, criterion_of, design_for, fewest_samples
from orbeam.errors import InputError, NoAnswerError
from orbeam.inputs.power_log import CALIBRATOR_ROLE, LogOptions, read_calibrators
from orbeam.inputs.source import PathName, Source
from orbeam.inputs.table import frame_table, read_table
from orbeam.inputs.times import TIME_ROLES, complete_times
from orbeam.measurements import Measurements, gather
from orbeam.operations import Availability, rules_for
from orbeam.parallel import one_thread
from orbeam.plans import Plan, timeline_frame
from orbeam.sampling import measured_samples, samples_at, stamps
from orbeam.scenario import Scenario, as_scenario
from orbeam.screening import Opportunities, opportunities
from orbits.arrays import Array
from orbits.timescales import format_time
from reconstruction.arrays import to_db
from reconstruction.designs import BasisDesign, Design
from reconstruction.errors import UnderdeterminedError
from reconstruction.samples import Samples

# Samples that span less of the sector than this show a level, not a pattern.
_LEAST_SPAN = 0.02


def require_spread(scenario: Scenario, points: Array, what: str) -> None:
    domain = scenario.antenna.domain
    if (np.ptp(points, axis=0) < _LEAST_SPAN * domain.width_deg).all():
        ranges = " by ".join(f"{x.min():.4g} to {x.max():.4g}" for x in points.T)
        raise NoAnswerError(
            f"the line of sight hardly moves: all {len(points):,} {what} lie within "
            f"{np.ptp(points, axis=0).max():.2g} deg ({ranges} deg), and the sector is "
            f"{domain.width_deg[0]:g} deg wide. That measures one direction, not a pattern. Use a "
            "calibrator in another orbit plane, slew the target, or try another cut_axis"
        )


class Planner:
    """A scenario's open candidates, with the design and the rules that choose among them."""

    def __init__(self, found: Opportunities, measured: Measurements) -> None:
        self.scenario, self.found, self.measured = found.scenario, found, measured
        scenario, taken = self.scenario, measured.samples
        found.require_some()
        self.earlier = measured_samples(scenario, taken[~taken["clipped"]])
        require_spread(
            scenario, np.vstack([found.samples.points, self.earlier.points]), "opportunities"
        )
        self.availability = Availability(scenario, found.utc_s, found.calibrator, taken)
        rows = self.availability.open
        self.utc_s, self.calibrator = found.utc_s[rows], found.calibrator[rows]
        self.design = design_for(scenario, found.samples.floor.min(), self.earlier)
        rules = rules_for(scenario, self.utc_s, self.calibrator, taken["utc_s"].to_numpy())
        self.chooser = Chooser(
            scenario, self.design, found.samples[rows], rules, self.availability.pinned()
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns the engines' refusals into messages that say what binds."""
        try:
            yield
        except UnderdeterminedError as error:
            raise NoAnswerError(
                "\n".join([str(error), *(f"note: {w}" for w in self.found.warnings)])
            ) from None
        except scheduler.InfeasibleError as error:
            lines = [f"{error}, among {len(self.utc_s):,} open opportunities."]
            binding = {name: fit for name, fit in error.without.items() if fit > error.fit}
            lines += [
                f"  {name} binds: without it, {fit} would fit" for name, fit in binding.items()
            ]
            if error.without and not binding and error.fit < len(self.utc_s):
                lines.append(f"  these bind together: {'; '.join(error.without)}")
            lines += [
                f"  {count:,} opportunities are ruled out by {why}"
                for why, count in self.availability.removed.items()
            ]
            lines.append("Ask for fewer samples, relax a rule, or lengthen the campaign.")
            if binding or error.fit < len(self.utc_s):
                raise NoAnswerError("\n".join(lines)) from None
            raise self.found.shortage("\n".join(lines)) from None

    def choose(self, count: int | None) -> scheduler.Selection:
        """That many samples, or without a count the fewest that reach the target."""
        schedule, pins = self.scenario.settings.schedule, len(self.chooser.pinned)
        least = max(fewest_samples(self.scenario) - len(self.earlier), 1)
        if count is None and schedule.target_error_db is None:
            raise self.scenario.source.error(
                "to plan, give schedule.samples or schedule.target_error_db"
            )
        if count is not None and count < pins:
            raise self.scenario.source.error(
                f"{pins} times are pinned, but there are only {count} samples"
            )
        if count is not None and count < least:
            raise NoAnswerError(
                f"{count} samples are too few: the {self.scenario.settings.model.kind} model needs "
                f"{fewest_samples(self.scenario)}, and {len(self.earlier)} are measured. Raise "
                "schedule.samples"
                + (", or lower model.terms" if isinstance(self.design, BasisDesign) else "")
            )
        with self.explaining():
            if count is None:
                self.chooser.select(max(least, pins), "greedy")
                selection = self.chooser.fewest_reaching(
                    schedule.target_error_db or 0, max(least, pins)
                )
            else:
                selection = self.chooser.select(count)
            if isinstance(self.design, BasisDesign):
                self.design.errors(self.chooser.candidates[selection.indices])
            return selection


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


def _own_timeline(scenario: Scenario, timeline: Any) -> tuple[Array, Array]:
    how = TIME_ROLES | CALIBRATOR_ROLE, lambda roles: bool(roles & TIME_ROLES.keys()), "time_utc"
    table = (
        frame_table(timeline, *how)
        if isinstance(timeline, pd.DataFrame)
        else read_table(Source.read(timeline), *how)
    )
    if not 1 <= len(table) <= limits.SAMPLES:
        raise table.source.error(
            f"it has {len(table):,} rows; a timeline has 1 to {limits.SAMPLES:,}"
        )
    utc_s, calibrator = (
        complete_times(table, scenario.grid.start_s),
        read_calibrators(table, scenario.names),
    )
    for row in np.flatnonzero(calibrator < 0)[:1]:
        raise table.error(row, "calibrator", f"name one of {scenario.names}")
    return np.sort(utc_s), calibrator[np.argsort(utc_s, kind="stable")]


def score(scenario: Scenario | PathName, timeline: Any) -> dict[str, Any]:
    """Judge a timeline of your own (a path or a DataFrame) against a plan of the same size."""
    scenario = as_scenario(scenario)
    scenario.require_calibrator()
    utc_s, calibrator = _own_timeline(scenario, timeline)
    faults = violations(scenario, utc_s, calibrator, np.empty(0))
    window, usable = np.zeros(len(utc_s), dtype=int), np.zeros(len(utc_s), dtype=bool)
    for index, screening in enumerate(scenario.screenings):
        mine = calibrator == index
        usable[mine] = screening.passes_at(utc_s[mine])
        window[mine] = window.max() + 1 + screening.window_numbers(utc_s[mine])
    with one_thread():
        planner = Planner(opportunities(scenario), Measurements())
        samples = samples_at(scenario, utc_s[usable], calibrator[usable], window[usable])
        theirs_db = float(to_db(planner.design.mse(samples)))
        with planner.explaining():
            ours = planner.chooser.up_to(
                max(len(utc_s), len(planner.chooser.pinned)), restarts=True
            )
        ours_db = planner.chooser.error_db(ours)
    return {
        "samples": len(utc_s),
        "usable_samples": int(usable.sum()),
        "predicted_error_db": theirs_db,
        "orbeam_samples": len(ours.indices),
        "orbeam_error_db": ours_db,
        "violations": faults,
        "warnings": planner.found.warnings,
    }
