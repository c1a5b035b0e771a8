"""`plan.json`: a plan with copies of all that it was made from."""

import binascii
import json
import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, AllowInfNan, BaseModel, ConfigDict, Field, ValidationError

from orbeam.errors import InputError
from orbeam.exports.text import json_text
from orbeam.inputs.columns import ANGLES, records, seconds, stamps
from orbeam.inputs.samples_file import RAW_COLUMNS
from orbeam.inputs.source import Source
from orbeam.measuring.carried import recovered
from orbeam.measuring.measurements import COLUMNS, no_samples
from orbeam.planning.availability import SAME_TIME_S
from orbeam.planning.timeline import PlanData, pass_frame, timeline_frame
from orbeam.scanning.attitude_files import table_source
from orbeam.scenario.basis_choice import chooses_terms
from orbeam.scenario.keys.attitude import AttitudeFile
from orbeam.scenario.keys.values import Time
from orbeam.scenario.scenario import Scenario, unpack
from orbeam.version import __version__
from orbits.arrays import first_true
from orbits.timescales import format_time, parse_time_s

FORMAT_VERSION = 2
# Only whole passes and scans need version 2, so earlier releases still open a plan of samples.
_SAMPLES_VERSION = 1
# Loose enough for a later release's corrected geometry, and tight enough to catch an edit.
_ANGLE_TOLERANCE_DEG = 0.01

Finite = Annotated[float, AllowInfNan(False)]


def _as_written(time: str) -> str:
    return format_time(parse_time_s(time))


class _Record(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)


class _Sample(_Record):
    time_utc: Time
    calibrator: str
    window: Annotated[int, Field(ge=0, le=2**40)]
    angle_deg: Finite
    off_cut_deg: Finite


class _Timed(_Sample):
    start_utc: Time
    end_utc: Time


class _Planned(_Timed):
    loss_db: float | None
    backup_time_utc: Time | None
    backup_calibrator: str


class _Pass(_Timed):
    duration_s: Finite
    loss_db: float | None


class _Measured(_Sample):
    range_km: Annotated[Finite, Field(gt=0)]
    power: Finite
    floor: Annotated[Finite, Field(ge=0)]
    readings: int
    spread_angle_deg: Finite
    spread_off_cut_deg: Finite
    off_cut_correction_db: Finite
    clipped: bool
    # Plans saved by the first release lack these.
    raw_reading: Finite | None = None
    raw_kind: Literal[0, 1, 2, 3] | None = None
    spread_s: Annotated[Finite, Field(ge=0)] | None = None
    integration_s: Annotated[Finite, Field(ge=0)] | None = None
    looks: Annotated[Finite, Field(ge=1)] | None = None
    orbit_grade: Finite | None = None
    attitude_files: Finite | None = None
    elements_age_days: Finite | None = None


class _Packed(_Record):
    settings: dict[str, Any]
    files: dict[str, dict[str, str]]


class _Input(_Record):
    name: str
    sha256: str


class _WorstSample(_Record):
    time_utc: str
    loss_db: float | None


class _WorstWindow(_Record):
    window: int
    samples: int
    loss_db: float | None


class _Summary(_Record):
    measured_samples: int
    method: str
    criterion: str
    predicted_error_db: Finite
    efficiency_bound: Finite
    worst_sample: _WorstSample
    worst_window: _WorstWindow
    opportunities: dict[str, Any]


class _PassSummary(_Record):
    measured_samples: int
    predicted_band_db: float | None
    band_within_db: Finite
    predicted_error_db: Finite
    open_passes: int
    ruled_out: dict[str, int]
    assumed_pass_gain_db: Finite
    opportunities: dict[str, Any]


class _Manoeuvre(_Record):
    window: int
    calibrator: str
    start_utc: Annotated[str, AfterValidator(_as_written)]
    end_utc: Annotated[str, AfterValidator(_as_written)]
    duration_s: Finite
    legs: int
    readings: int


class _Scan(_Record):
    kind: Literal["cross", "raster", "spiral"]
    nominal_attitude: str
    duration_s: Finite
    reading_interval_s: Finite
    peak_offset_deg: Finite
    peak_rate_deg_s: Finite
    peak_accel_deg_s2: Finite
    peak_inertial_rate_deg_s: Finite
    manoeuvres: Annotated[list[_Manoeuvre], Field(min_length=1)]


class _ScanSummary(_Record):
    predicted_band_db: float | None
    band_within_db: Finite
    predicted_error_db: Finite
    scan: _Scan
    #: Of the attitude table, as it was checked against the limits.
    attitude_sha256: str


class _File(_Record):
    warnings: list[str]
    measured: list[_Measured]
    inputs: list[_Input]
    scenario: _Packed


class _PlanFile(_File):
    summary: _Summary
    timeline: Annotated[list[_Planned], Field(min_length=1)]


class _PassFile(_File):
    summary: _PassSummary
    timeline: Annotated[list[_Pass], Field(min_length=1)]


class _ScanFile(_File):
    summary: _ScanSummary
    timeline: Annotated[list[_Timed], Field(min_length=1)]


def plan_text(plan: PlanData) -> str:
    earlier = plan.earlier
    measured = (
        earlier[COLUMNS]
        .drop(columns="utc_s")
        .assign(
            time_utc=stamps(earlier["utc_s"]),
            calibrator=[plan.scenario.names[i] for i in earlier["calibrator"]],
        )
    )
    return json_text(
        {
            "format_version": FORMAT_VERSION
            if plan.of_passes or plan.of_scan
            else _SAMPLES_VERSION,
            "orbeam_version": __version__,
            "summary": plan.summary,
            "warnings": plan.warnings,
            "timeline": records(plan.timeline),
            "measured": records(measured),
            "inputs": plan.inputs,
            "scenario": plan.scenario.packed(),
        }
    )


def _parsed(source: Source) -> _PlanFile | _PassFile | _ScanFile:
    if not is_plan(source):
        raise source.not_a("a plan.json")
    try:
        document = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise source.error(
            f"the plan is cut short or is not valid JSON ({error}). Plan again"
        ) from None
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise source.error(
            f"format_version is {version!r}, so this is not a plan that Orbeam wrote"
        )
    if version > FORMAT_VERSION:
        raise source.error(
            f"the plan has format_version {version}, and Orbeam {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade Orbeam"
        )
    try:
        if version == _SAMPLES_VERSION:
            return _PlanFile.model_validate(document)
        if isinstance(summary := document.get("summary"), dict) and "scan" in summary:
            return _ScanFile.model_validate(document)
        return _PassFile.model_validate(document)
    except ValidationError as failure:
        first = failure.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise source.error(
            f"{place}: {first['msg']}. Restore the plan as written, or plan again"
        ) from None


def _frame(source: Source, scenario: Scenario, rows: Sequence[_Sample]) -> pd.DataFrame:
    for row in rows:
        if row.calibrator not in scenario.names:
            raise source.error(
                f"a sample names the calibrator {row.calibrator!r}; the plan has {scenario.names}"
            )
    return pd.DataFrame([row.model_dump() for row in rows]).assign(
        utc_s=[row.time_utc.timestamp() for row in rows],
        calibrator=[scenario.names.index(row.calibrator) for row in rows],
    )


def _earlier(source: Source, scenario: Scenario, rows: Sequence[_Measured]) -> pd.DataFrame:
    if not rows:
        return no_samples()
    samples = _frame(source, scenario, rows)[COLUMNS].astype(dict.fromkeys(RAW_COLUMNS, float))
    if any("raw_reading" not in row.model_fields_set for row in rows):
        return recovered(scenario, samples)
    return samples


def _with_planned_terms(scenario: Scenario, summary: _Summary) -> Scenario:
    """A plan of the first release may have its number of terms in its summary alone.

    On a map that is the number in all, of a square.
    """
    model, terms = scenario.settings.model, (summary.model_extra or {}).get("terms")
    if model.kind != "dct" or model.terms or type(terms) is not int or terms < 1:
        return scenario
    if terms == scenario.antenna.basis.terms and not chooses_terms(scenario.settings):
        return scenario
    if model.basis != "pca" and scenario.antenna.domain.dims == 2:
        terms = math.isqrt(terms)
    return scenario.changed({"model.terms": terms})


def _edited(source: Source, row: int) -> InputError:
    return source.error(
        f"timeline row {row + 1} is repeated, or no longer fits the plan's orbits and dwell, so "
        "the plan was edited. Plan again with schedule.pin, or reconstruct from the scenario"
    )


def _refuse_edited(source: Source, timeline: pd.DataFrame, saved: pd.DataFrame) -> None:
    apart_deg = np.abs(timeline[ANGLES].to_numpy() - saved[ANGLES].to_numpy())
    moved = ~(apart_deg <= _ANGLE_TOLERANCE_DEG).all(axis=1)
    for name in ("time_utc", "start_utc", "end_utc"):
        moved |= np.abs(seconds(timeline[name]) - seconds(saved[name])) > SAME_TIME_S
    if (row := first_true(moved | saved.duplicated(["utc_s", "calibrator"]))) is not None:
        raise _edited(source, row)


def _losses_db(saved: pd.DataFrame) -> "pd.Series[float]":
    return saved["loss_db"].astype(float).fillna(np.inf)


def _sample_timeline(
    scenario: Scenario, saved: pd.DataFrame, rows: Sequence[_Planned], first_number: int
) -> pd.DataFrame:
    utc_s, calibrator, window = (
        saved[name].to_numpy() for name in ("utc_s", "calibrator", "window")
    )
    backups = [row.backup_time_utc.timestamp() if row.backup_time_utc else np.nan for row in rows]
    return timeline_frame(scenario, utc_s, calibrator, window, first_number).assign(
        loss_db=_losses_db(saved),
        backup_time_utc=stamps(np.array(backups)),
        backup_calibrator=saved["backup_calibrator"],
    )


def _pass_timeline(source: Source, scenario: Scenario, saved: pd.DataFrame) -> pd.DataFrame:
    start_s, end_s = seconds(saved["start_utc"]), seconds(saved["end_utc"])
    stretched = np.abs(end_s - start_s - saved["duration_s"].to_numpy()) > SAME_TIME_S
    if (row := first_true(stretched | (end_s < start_s))) is not None:
        raise _edited(source, row)
    timeline = pass_frame(scenario, saved.assign(start_s=start_s, end_s=end_s))
    return timeline.assign(loss_db=_losses_db(saved))


def _scan_timeline(
    source: Source, scenario: Scenario, saved: pd.DataFrame, summary: _ScanSummary
) -> pd.DataFrame:
    """Saving the plan again writes its attitude, which must be the one that was checked."""
    settings = scenario.settings
    if not (
        settings.scan
        and isinstance(settings.target.attitude, AttitudeFile)
        and table_source(scenario).sha256 == summary.attitude_sha256
        and all(each.calibrator in scenario.names for each in summary.scan.manoeuvres)
    ):
        raise source.error("the scan or its attitude was edited after its check. Scan again")
    utc_s, calibrator, window = (
        saved[name].to_numpy() for name in ("utc_s", "calibrator", "window")
    )
    return timeline_frame(scenario, utc_s, calibrator, window, 1)


def plan_from(source: Source) -> PlanData:
    file = _parsed(source)
    try:
        scenario = unpack(file.scenario.model_dump(), source)
    except (KeyError, UnicodeError, binascii.Error) as error:
        raise source.error(f"a file kept in the plan is damaged ({error!r}). Plan again") from None
    if isinstance(file, _PlanFile):
        scenario = _with_planned_terms(scenario, file.summary)
    saved = _frame(source, scenario, file.timeline)
    earlier = _earlier(source, scenario, file.measured)
    if isinstance(file, _PlanFile):
        timeline = _sample_timeline(scenario, saved, file.timeline, len(earlier) + 1)
    elif isinstance(file, _ScanFile):
        timeline = _scan_timeline(source, scenario, saved, file.summary)
    else:
        timeline = _pass_timeline(source, scenario, saved)
    _refuse_edited(source, timeline, saved)
    inputs = [entry.model_dump() for entry in file.inputs]
    return PlanData(
        scenario, timeline, file.summary.model_dump(), file.warnings, earlier, [source], inputs
    )


def is_plan(source: Source) -> bool:
    return source.text.lstrip().startswith("{")
