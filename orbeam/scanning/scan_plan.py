"""The quickest scan that meets the accuracy asked for, checked and made a plan."""

import math
from typing import Any, NamedTuple

import numpy as np

from orbeam.analysis.persistent_errors import assumed
from orbeam.errors import NoAnswerError
from orbeam.measuring.measurements import no_samples
from orbeam.planning.audit import refuse_faults, violations
from orbeam.planning.timeline import PlanData, timeline_frame
from orbeam.planning.tolerance import (
    require_known_antenna,
    tolerance_shortfall_db,
)
from orbeam.scanning.attitude_audit import AttitudeAudit
from orbeam.scanning.attitude_files import table_source
from orbeam.scanning.contacts import Sightings
from orbeam.scanning.flights import Flight
from orbeam.scanning.sequence import Rules, Sequencer
from orbeam.scenario.conditions import attitude_law, screening_conditions
from orbeam.scenario.keys.scan import Scan
from orbeam.scenario.scenario import Scenario
from orbeam.screening import advice
from orbits.timescales import format_time
from reconstruction.arrays import to_db
from reconstruction.bayes.design import BayesDesign

# The least slowing that meets a goal is found to this ratio.
_SLOWING_RATIO = 1.05
# Twice the time that gains less than this is the last: the error is not the noise's.
_STALL_DB = 0.1


class _Prediction(NamedTuple):
    """`shortfall_db` is by how much the variance misses the goal: 0 or less if it is met."""

    flight: Flight
    error_db: float
    band_db: float
    shortfall_db: float


def _keys(scenario: Scenario) -> Scan:
    settings, error = scenario.settings, scenario.source.error
    if settings.scan is None:
        raise error(
            "there is no [scan]. Add one with the spacecraft's max_rate_deg_s, max_accel_deg_s2 "
            'and max_offset_deg, and kind = "cross", "raster" or "spiral"'
        )
    if settings.target.site:
        raise error(
            "a scan turns a spacecraft, and this target is on the ground. Use `orbeam plan`"
        )
    if settings.scan.kind != "cross" and settings.antenna.shape != "map":
        raise error(
            f'scan.kind = "{settings.scan.kind}" covers two angles, and antenna.shape is '
            f'"{settings.antenna.shape}". Set shape = "map", or kind = "cross"'
        )
    if settings.model.kind != "bayes":
        raise error('a scan is sized for the default model; remove model.kind = "dct"')
    if settings.schedule.pin or settings.schedule.exclude:
        raise error(
            "a scan records throughout, so schedule.pin and schedule.exclude have no meaning. "
            "Remove them; schedule.blackouts keeps times free"
        )
    require_known_antenna(scenario)
    return settings.scan


class _Sizer:
    def __init__(self, sequencer: Sequencer, quickest: Flight) -> None:
        self._sequencer, samples = sequencer, quickest.samples
        self._schedule = quickest.nominal.settings.schedule
        self._design = BayesDesign(
            quickest.nominal.antenna.features(samples.floor.min()), samples[:0]
        )
        self.quickest = self._predicted(quickest)

    def _predicted(self, flight: Flight) -> _Prediction:
        schedule, swept = self._schedule, flight.swept
        errors = self._design.errors(flight.samples)
        error_db = float(to_db(errors[swept].mean()))
        near = swept & self._design.features.near_peak(schedule.tolerance_within_db)
        band_db = float(self._design.bands_db(errors)[near].max()) if near.any() else math.inf
        shortfall_db = 0.0
        if schedule.tolerance_db is not None:
            met_db = self._design.tolerance_db(flight.samples, near) if near.any() else math.inf
            shortfall_db = tolerance_shortfall_db(schedule.tolerance_db, met_db)
        elif schedule.target_error_db is not None:
            shortfall_db = error_db - schedule.target_error_db
        elif schedule.samples:
            shortfall_db = float(to_db(schedule.samples / len(flight.readings)))
        return _Prediction(flight, error_db, band_db, shortfall_db)

    def _at(self, slowing: float) -> _Prediction | None:
        flown = self._sequencer.fly(slowing)
        return self._predicted(Flight(self._sequencer, flown)) if flown else None

    def _out_of_reach(self, best: _Prediction, why: str) -> NoAnswerError:
        schedule, count = self._schedule, f"{len(best.flight.readings):,} readings"
        if schedule.tolerance_db is not None:
            goal = f"tolerance_db = {schedule.tolerance_db:g}"
            met_db = schedule.tolerance_db * 10 ** (best.shortfall_db / 20)
            reached = f"{np.ceil(1000 * met_db) / 1000:g} dB, with {count}"
        elif schedule.target_error_db is not None:
            goal = f"target_error_db = {schedule.target_error_db:g}"
            reached = f"{best.error_db:.1f} dB, with {count}"
        else:
            goal, reached = f"samples = {schedule.samples}", count
        return NoAnswerError(
            f"schedule.{goal} is out of reach. The best scan reaches {reached}. {why}"
        )

    def slow_enough(self) -> _Prediction:
        """Doubles the time until the goal is met or nothing fits, then halves the gap."""
        best, fast, slow, met = self.quickest, 1.0, math.inf, None
        if best.shortfall_db <= 0:
            return best
        while slow / fast > _SLOWING_RATIO:
            slowing = 2 * fast if math.isinf(slow) else math.sqrt(fast * slow)
            trial = self._at(slowing)
            if trial is None or trial.shortfall_db <= 0:
                slow, met = slowing, trial or met
                continue
            if math.isinf(slow) and trial.shortfall_db > best.shortfall_db - _STALL_DB:
                raise self._out_of_reach(
                    best,
                    "A slower one gains nothing: errors that the readings share bind, such as "
                    "those of the orbit, the attitude and the link. Relax the goal",
                )
            fast, best = slowing, trial
        if met is None:
            raise self._out_of_reach(
                best,
                "A slower one does not fit: the windows' length binds. Lengthen the campaign, or "
                "relax the goal",
            )
        return met


def _manoeuvres(flight: Flight) -> list[dict[str, Any]]:
    start_s, by_window = flight.nominal.grid.start_s, flight.readings.groupby("window")["utc_s"]
    return [
        {
            "window": window,
            "calibrator": flight.nominal.names[manoeuvre.sweeps[0].contact.calibrator],
            "start_utc": format_time(start_s + from_s),
            "end_utc": format_time(start_s + to_s),
            "duration_s": round(to_s - from_s, 3),
            "legs": len(manoeuvre.sweeps),
            "readings": int(by_window.size()[window]),
        }
        for window, (manoeuvre, (from_s, to_s)) in enumerate(
            zip(flight.manoeuvres, flight.spans_s(), strict=True), 1
        )
    ]


def _checked(flight: Flight, keys: Scan) -> AttitudeAudit:
    audit = AttitudeAudit(flight.nominal, flight.scenario)
    utc_s, calibrator = (flight.readings[name].to_numpy() for name in ("utc_s", "calibrator"))
    # In a scan these count manoeuvres, and not readings.
    caps = {f"schedule.{key}": None for key in ("max_per_day", "max_windows")}
    uncapped = flight.scenario
    if uncapped.settings.schedule.given("max_per_day", "max_windows"):
        uncapped = uncapped.changed(caps)
    faults = audit.faults(keys) + violations(uncapped, utc_s, calibrator, np.empty(0))
    refuse_faults("the finished scan", faults, "Keep these times free with schedule.blackouts")
    return audit


def plan_scan(scenario: Scenario, progress: bool) -> PlanData:
    keys = _keys(scenario)
    sequencer = Sequencer(Sightings(scenario, progress), keys.kind, Rules.of(scenario, keys))
    if not (manoeuvres := sequencer.fly()):
        raise sequencer.refusal()
    chosen = _Sizer(sequencer, Flight(sequencer, manoeuvres)).slow_enough()
    flight, flown = chosen.flight, chosen.flight.scenario
    audit = _checked(flight, keys)
    utc_s, calibrator, window = (
        flight.readings[name].to_numpy() for name in ("utc_s", "calibrator", "window")
    )
    summary = {
        "samples": len(utc_s),
        "measured_samples": 0,
        "windows": len(flight.manoeuvres),
        "model": scenario.settings.model.kind,
        "predicted_error_db": chosen.error_db,
        "predicted_band_db": chosen.band_db,
        "band_within_db": scenario.settings.schedule.tolerance_within_db,
        "scan": {
            "kind": keys.kind,
            "nominal_attitude": attitude_law(scenario),
            "duration_s": round(sum(to_s - from_s for from_s, to_s in flight.spans_s()), 3),
            "reading_interval_s": sequencer.timing.interval_s,
            **{f"peak_{each.key}": float(each.values.max()) for each in audit.demands},
            "peak_inertial_rate_deg_s": audit.inertial_rate_deg_s,
            "manoeuvres": _manoeuvres(flight),
        },
        "attitude_sha256": table_source(flown).sha256,
        **screening_conditions(flown),
        "assumed_errors": assumed(flown),
    }
    warnings = [*scenario.warnings, *advice.about_orbits(scenario, utc_s[0], utc_s[-1])]
    timeline = timeline_frame(flown, utc_s, calibrator, window, 1)
    return PlanData(flown, timeline, summary, warnings, no_samples(), scenario.inputs)
