"""An estimate as tables and a summary."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orbeam.inputs.columns import ANGLES, stamps
from orbeam.inputs.samples_file import RAW_COLUMNS, SAMPLE_COLUMNS
from orbeam.measuring.measurements import Measurements
from orbeam.scenario.conditions import screening_conditions
from orbeam.scenario.off_cut import round_beam_loss_db
from orbeam.scenario.scenario import Scenario
from orbits.arrays import runs
from reconstruction.arrays import Floats, Mask, to_db
from reconstruction.directions import to_polar_deg
from reconstruction.estimate import Estimate, Misfit
from reconstruction.metrics.beams import Draws, Metrics
from reconstruction.metrics.shape import Shape

#: Differences in dB are summed up above this share of the peak; in the nulls they mean little.
JUDGED_ABOVE = 0.01
# The peak stands if even a round beam would lose no more than this off the cut.
_HARMLESS_LOSS_DB = 0.1
#: A band that reaches zero is written as this share of the peak, since -inf dB is no number.
DEEPEST = 1e-10
# Accuracy is given for the main lobe, and down to this depth, which takes in its flanks.
_DEEPER_DB = 10.0
_MOST_MISSES = 10
_BAND_ENDS = ("", "_low", "_high")


@dataclass(frozen=True)
class Fitted:
    """An estimate, and what was drawn from it. `no_level` says why it has no gain in dBi."""

    estimate: Estimate
    draws: Draws
    metrics: Metrics
    is_cross: bool
    no_level: str


def spans_deg(axis_deg: Floats, where: Mask) -> list[list[float]]:
    """The first and last angle of each run of points."""
    return [[float(axis_deg[a]), float(axis_deg[b - 1])] for a, b in runs(where)]


def rms(values: ArrayLike) -> float:
    """Of the finite ones."""
    numbers = np.asarray(values, dtype=float)
    finite = numbers[np.isfinite(numbers)]
    return float(np.sqrt(np.mean(finite**2))) if len(finite) else np.nan


def pattern_frame(
    scenario: Scenario, fit: Estimate, shape: Shape, unknown_level: str
) -> pd.DataFrame:
    domain, gain_dbi = scenario.antenna.domain, scenario.peak_gain_dbi
    return pd.DataFrame(domain.grid, columns=ANGLES[: domain.dims]).assign(
        power=fit.power,
        power_low=fit.low,
        power_high=fit.high,
        gain_dbi=np.nan if unknown_level else gain_dbi + to_db(fit.power),
        covered=fit.covered,
        negative=fit.power < 0,
        relative_db=to_db(shape.power),
        relative_low_db=to_db(np.maximum(shape.low, DEEPEST)),
        relative_high_db=to_db(shape.high),
    )


def samples_frame(scenario: Scenario, measured: pd.DataFrame, fit: Estimate) -> pd.DataFrame:
    """Gains by angle have their `line` in the table, and lack the columns that a link gives."""
    clipped = measured["clipped"].to_numpy()
    predicted, z = (np.where(clipped, np.nan, each) for each in (fit.predicted, fit.z))
    corrected = {f"fitted_{name}": axis for name, axis in zip(ANGLES, fit.points.T, strict=False)}
    status = np.select([clipped, fit.kept, fit.z > 0], ["clipped", "used", "spike"], "drop-out")
    head = measured.filter(["line", "time_s"])
    if "utc_s" in measured:
        head = head.assign(time_utc=stamps(measured["utc_s"]))
    if scenario.names:
        names = pd.Index(scenario.names)
        head = head.assign(calibrator=names.take(measured["calibrator"].to_numpy()))
    counts = measured.filter(["window", "readings"]).columns
    numbers = measured.filter(SAMPLE_COLUMNS).astype(dict.fromkeys(counts, int))
    return (
        head.assign(status=status.astype(object))
        .join(numbers)
        .assign(
            cone_deg=to_polar_deg(measured[ANGLES].to_numpy())[0],
            outlier=~clipped & ~fit.kept,
            loo_power=predicted,
            loo_residual_db=to_db(measured["power"].to_numpy()) - to_db(predicted),
            loo_z=z,
            **corrected,
            fitted_power=measured["power"].to_numpy() / fit.gain,
        )
        .join(measured.filter(RAW_COLUMNS))
    )


def as_fitted(samples: pd.DataFrame, shape: str) -> pd.DataFrame:
    """Rows of `samples.csv`, moved to where the recovered errors put them."""
    moved = samples.assign(power=samples["fitted_power"])
    if shape != "cut":
        moved["off_cut_deg"] = samples["fitted_off_cut_deg"] if shape == "map" else 0.0
    return moved.assign(angle_deg=samples["fitted_angle_deg"])


def _accuracy(scenario: Scenario, pattern: pd.DataFrame, of_shape: bool) -> list[dict[str, float]]:
    """The band's wider side at its widest, among the covered points down to some depths."""
    rows = pattern[pattern["covered"] & (pattern["power"] > 0)]
    power, low, high = (rows[f"power{end}"].to_numpy() for end in _BAND_ENDS)
    if of_shape:
        power, low, high = (10 ** (rows[f"relative{e}_db"].to_numpy() / 10) for e in _BAND_ENDS)
    half_width_db = to_db(np.maximum(high / power, power / np.maximum(low, DEEPEST)))
    depth_db = -rows["relative_db"].to_numpy()
    depths_db = {scenario.settings.schedule.tolerance_within_db, _DEEPER_DB}
    return [
        {"within_db": within_db, "band_db": float(half_width_db[depth_db <= within_db].max())}
        for within_db in sorted(depths_db)
        if len(rows)
    ]


def _misfit_summary(misfit: Misfit) -> dict[str, Any]:
    worst = np.argsort(-np.abs(misfit.miss_db))[:_MOST_MISSES]
    rows = np.column_stack([misfit.miss_db, misfit.points])[worst].tolist()
    return {
        "count": len(misfit.miss_db),
        "worst": [dict(zip(["miss_db", *ANGLES], row, strict=False)) for row in rows],
    }


def misfit_words(misfit: Misfit) -> str:
    worst = np.abs(misfit.miss_db).argmax()
    where = " and ".join(f"{angle_deg:.3g}" for angle_deg in misfit.points[worst])
    way = "above" if misfit.miss_db[worst] > 0 else "below"
    return (
        f"the fit can't reproduce {len(misfit.miss_db):,} of the strong readings; the worst, at "
        f"{where} deg, lies {abs(misfit.miss_db[worst]):.1f} dB {way} it"
    )


def summary(
    scenario: Scenario,
    found: Measurements,
    fit: Estimate,
    pattern: pd.DataFrame,
    table: pd.DataFrame,
    budget: dict[str, float],
) -> dict[str, Any]:
    domain, used = scenario.antenna.domain, table[table["status"] == "used"]
    main_lobe = fit.covered & (fit.power > 0.5 * fit.power[fit.covered].max(initial=0))
    strong = used[used["power"] > JUDGED_ABOVE * used["power"].max()]
    total = sum(budget.values())
    result = {
        "target": scenario.settings.target.name,
        **screening_conditions(scenario),
        "shape": domain.shape,
        "model": fit.details,
        "read_as": found.read_as,
        "unknown_level": found.unknown_level or None,
        "rows": {
            "read": found.rows,
            "used": found.rows - found.dropped.total(),
            "dropped": dict(found.dropped),
        },
        "samples": {"total": len(table)}
        | {s: int((table["status"] == s).sum()) for s in ("used", "spike", "drop-out", "clipped")},
        "covered_share": float(fit.covered[domain.judged].mean()),
        "negative_points": int(pattern["negative"].sum()),
        "expected_error_db": float(to_db(total)),
        "accuracy": _accuracy(scenario, pattern, bool(found.unknown_level)),
        "main_lobe_band_db": float(
            np.median(to_db(fit.high / np.where(main_lobe, fit.power, 1))[main_lobe])
        )
        if main_lobe.any()
        else np.nan,
        "error_budget": {
            name: {"mse": mse, "share": mse / max(total, 1e-300)}
            for name, mse in budget.items()
            if mse > 1e-6 * total
        },
        "leave_one_out": {"rms_db": rms(strong["loo_residual_db"]), "rms_z": rms(used["loo_z"])},
        "noise_ratio": fit.noise_ratio,
        "misfit": _misfit_summary(fit.misfit) if fit.misfit else None,
    }
    if fit.calibrator_offsets:
        result["calibrator_offsets_db"] = {
            scenario.names[index]: {
                "value": db,
                "low": db - 1.96 * sigma,
                "high": db + 1.96 * sigma,
            }
            for index, (db, sigma) in fit.calibrator_offsets.items()
        }
    return result


def omit_level(metrics: Metrics, unknown_level: str) -> None:
    metrics.values.pop("peak_gain_dbi", None)
    metrics.omit(["peak_gain_dbi"], f"the level is unknown, as {unknown_level}")


def withhold_peak(scenario: Scenario, angles_deg: Floats, metrics: Metrics) -> str:
    """Omits the peak gain of a cut that was measured off its plane, and gives the reason."""
    antenna = scenario.antenna
    off_cut_deg = antenna.across.uncorrected_deg(angles_deg)
    width = metrics.values.get("beamwidth_deg")
    width_deg = width["value"] if isinstance(width, dict) else antenna.domain.width_deg[0]
    loss_db = round_beam_loss_db(off_cut_deg, width_deg).mean()
    if loss_db <= _HARMLESS_LOSS_DB and not antenna.across.beyond(angles_deg).any():
        return ""
    reason = (
        f"the samples lie up to {np.abs(off_cut_deg).max():.2g} deg off the cut, and nothing "
        "tells how much the antenna loses there"
    )
    metrics.values.pop("peak_gain_dbi", None)
    metrics.omit(["peak_gain_dbi"], reason)
    return reason
