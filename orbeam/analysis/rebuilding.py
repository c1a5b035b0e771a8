"""A pattern from measured samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orbeam.analysis import findings, persistent_errors, range_data
from orbeam.analysis.cautions import fit_warnings, orbit_warnings
from orbeam.analysis.cross_scans import CrossScan, cross_scan
from orbeam.analysis.estimation import estimate
from orbeam.analysis.findings import Fitted
from orbeam.analysis.reference import against_reference
from orbeam.analysis.verdict import judge
from orbeam.errors import no_answer
from orbeam.inputs.columns import ANGLES
from orbeam.inputs.saved_results import Measured
from orbeam.inputs.source import Source, input_records
from orbeam.measuring.measurements import Measurements
from orbeam.parallel import one_thread
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.table_scenario import TableScenario, frequency_of
from orbeam.screening.advice import require_spread
from orbeam.screening.sampling import measured_samples
from orbeam.version import __version__
from reconstruction.arrays import to_db
from reconstruction.errors import UnderdeterminedError
from reconstruction.metrics.beams import drawn, metrics_of
from reconstruction.metrics.crosses import cross_on
from reconstruction.metrics.ensembles import Ensemble, ensemble_of
from reconstruction.metrics.shape import shape_of
from reconstruction.samples import Samples


@dataclass(repr=False, eq=False)
class ResultData:
    """`pattern`, `samples` and `summary` are `pattern.csv`, `samples.csv` and `summary.json`."""

    pattern: pd.DataFrame
    samples: pd.DataFrame
    summary: dict[str, Any]
    scenario: Scenario
    sources: list[Source]
    #: The patterns that the data allows, in units of `power`.
    ensemble: Ensemble
    #: The two cuts, where the samples form a cross.
    cross_scan: CrossScan | None = None

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]


def peak_db(result: ResultData) -> float:
    """Of the highest covered `power`, from which `relative_db` counts."""
    power, covered = result.pattern["power"], result.pattern["covered"]
    return float(to_db((power[covered] if covered.any() else power).max()))


def scale_db(result: ResultData) -> float:
    """What a `power` of 1 is shown as: in dBi, or where the level is unknown, from the peak."""
    return -peak_db(result) if result.summary["unknown_level"] else result.scenario.peak_gain_dbi


def as_measured(result: ResultData, name: str) -> Measured:
    scenario = result.scenario
    return Measured(
        name,
        scenario.antenna.domain.shape,
        result.ensemble.scaled(10 ** (scale_db(result) / 10)),
        result.summary["has_level"],
        frequency_of(scenario) or np.nan,
        scenario.peak_gain_dbi,
        result.sources,
        [],
    )


def _fitted(
    scenario: Scenario, found: Measurements, samples: Samples, find_outliers: bool = True
) -> tuple[Fitted, CrossScan | None]:
    domain, fit = scenario.antenna.domain, estimate(scenario, samples, find_outliers)
    draws = drawn(domain, fit, fit.points[fit.kept])
    cross = cross_on(domain, fit.points[fit.kept])
    scan = cross_scan(scenario, cross, fit) if cross else None
    metrics = scan.metrics if scan else metrics_of(domain, draws, scenario.peak_gain_dbi)
    if found.unknown_level:
        findings.omit_level(metrics, found.unknown_level)
        no_level = metrics.omitted["peak_gain_dbi"]
    else:
        angles_deg = found.samples[ANGLES].to_numpy()[fit.kept]
        no_level = findings.withhold_peak(scenario, angles_deg, metrics)
    return Fitted(fit, draws, metrics, bool(scan), no_level), scan


def rebuild(
    scenario: Scenario,
    found: Measurements,
    dwells: pd.DataFrame | None,
    sources: list[Source],
    moved_deg: dict[str, float] | None = None,
) -> ResultData:
    """`dwells` are the planned ones, if any. `moved_deg` is how better orbits moved the angles."""
    frame, domain = found.samples, scenario.antenna.domain
    if isinstance(scenario, TableScenario):
        samples = range_data.table_samples(scenario, frame)
    else:
        samples = measured_samples(scenario, frame)
    try:
        if found.rows == found.dropped.total():
            raise UnderdeterminedError("no row of the log can be used")
        with one_thread():
            if len(samples) > 1:
                require_spread(scenario, samples.points, "samples")
            fitted, scan = _fitted(scenario, found, samples)
    except UnderdeterminedError as error:
        count = frame["clipped"].sum()
        clipped = [f"{count:,} samples are clipped"] if count else []
        notes = [
            found.accounts(),
            *clipped,
            *found.warnings,
            *orbit_warnings(scenario, frame, dwells),
        ]
        raise no_answer([str(error)], notes) from None

    fit, metrics = fitted.estimate, fitted.metrics
    shape = shape_of(domain, fit, fitted.draws)
    pattern = findings.pattern_frame(scenario, fit, shape, found.unknown_level)
    table = findings.samples_frame(scenario, frame, fit)

    def with_outliers() -> Fitted | None:
        if not table["outlier"].any():
            return None
        return _fitted(scenario, found, samples, find_outliers=False)[0]

    with one_thread():
        summary = judge(scenario, fitted, with_outliers)
        summary |= findings.summary(scenario, found, fit, pattern, table, fit.budget())
        ensemble = ensemble_of(fit, fitted.draws)
        if scenario.antenna.reference:
            pattern, summary["reference"] = against_reference(
                scenario, pattern, shape, ensemble, found.unknown_level
            )
    summary |= {
        "has_level": not fitted.no_level,
        "metrics": metrics.values,
        "metrics_omitted": metrics.omitted,
        "metrics_extrapolated": [n for n in metrics.extrapolated if n in metrics.values],
        "peak_includes_link_error": scenario.settings.noise.link_db > 0,
        "assumed_errors": persistent_errors.assumed(scenario),
        "recovered_errors": persistent_errors.recovered(scenario, samples, fit),
    }
    if scan:
        summary["cross"] = scan.summary
    if moved_deg:
        summary["angles_moved_deg"] = moved_deg
    summary["warnings"] = fit_warnings(scenario, found, fitted, table, dwells)
    summary |= {"inputs": input_records(sources), "orbeam_version": __version__}
    return ResultData(pattern, table, summary, scenario, sources, ensemble, scan)
