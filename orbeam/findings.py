"""An estimate as tables, a summary and warnings."""

from typing import Any

import numpy as np
import pandas as pd

from orbeam import advice, dwells
from orbeam.inputs.power_log import SAMPLE_COLUMNS
from orbeam.measurements import Measurements
from orbeam.sampling import ANGLES, stamps
from orbeam.scenario import Scenario
from orbits.arrays import Array
from reconstruction.arrays import to_db
from reconstruction.directions import to_polar_deg
from reconstruction.estimate import Estimate

#: Differences in dB are summed up above this share of the peak; in the nulls they mean little.
JUDGED_ABOVE = 0.01
_NOISY = 1.4
_QUIET = 0.4


def _rms(values: Any) -> float:
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan


def pattern_frame(scenario: Scenario, fit: Estimate) -> pd.DataFrame:
    domain, gain_dbi = scenario.antenna.domain, scenario.link.tx_gain_dbi
    frame = pd.DataFrame(domain.grid, columns=ANGLES[: domain.dims]).assign(
        power=fit.power,
        power_low=fit.low,
        power_high=fit.high,
        gain_dbi=gain_dbi + to_db(fit.power),
        covered=fit.covered,
        negative=fit.power < 0,
    )
    if reference := scenario.antenna.reference:
        before = domain.profile(reference, domain.grid)
        frame["reference_dbi"] = gain_dbi + to_db(before)
        frame["difference_db"] = frame["gain_dbi"] - frame["reference_dbi"]
        frame["significant"] = fit.covered & ((before < fit.low) | (before > fit.high))
    return frame


def samples_frame(scenario: Scenario, measured: pd.DataFrame, fit: Estimate) -> pd.DataFrame:
    fitted = ~measured["clipped"].to_numpy()
    predicted, z = np.full((2, len(measured)), np.nan)
    predicted[fitted], z[fitted] = fit.predicted, fit.z
    code = np.full(len(measured), 3)
    code[fitted] = np.where(fit.kept, 0, np.where(fit.z > 0, 1, 2))
    head = {
        "time_utc": stamps(measured["utc_s"]),
        "calibrator": pd.Index(scenario.names).take(measured["calibrator"].to_numpy()),
        "status": pd.Index(["used", "spike", "drop-out", "clipped"]).take(code),
    }
    numbers = measured[list(SAMPLE_COLUMNS)].astype({"window": int, "readings": int})
    return (
        pd.DataFrame(head)
        .join(numbers)
        .assign(
            cone_deg=to_polar_deg(measured[ANGLES].to_numpy())[0],
            outlier=(code == 1) | (code == 2),
            loo_power=predicted,
            loo_residual_db=to_db(measured["power"].to_numpy()) - to_db(predicted),
            loo_z=z,
        )
    )


def _reference_summary(scenario: Scenario, pattern: pd.DataFrame) -> dict[str, Any]:
    judged = pattern[
        pattern["covered"] & (pattern["power"] > JUDGED_ABOVE * pattern["power"].max())
    ]
    found = {
        "rms_difference_db": _rms(judged["difference_db"]),
        "largest_difference_db": float(judged["difference_db"].abs().max()),
        "significant_share": float(pattern["significant"].sum() / max(pattern["covered"].sum(), 1)),
    }
    if scenario.antenna.domain.dims == 2:
        return found
    edges = np.flatnonzero(np.diff(np.r_[0, pattern["significant"], 0])).reshape(-1, 2) - [0, 1]
    return found | {"significant_ranges_deg": pattern["angle_deg"].to_numpy()[edges].tolist()}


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
        "shape": domain.shape,
        "model": fit.details,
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
        "leave_one_out": {"rms_db": _rms(strong["loo_residual_db"]), "rms_z": _rms(used["loo_z"])},
        "noise_ratio": fit.noise_ratio,
    }
    if len(fit.offsets_db):
        result["calibrator_offsets_db"] = {
            name: {"value": value, "low": value - 1.96 * sigma, "high": value + 1.96 * sigma}
            for name, (value, sigma) in zip(scenario.names, fit.offsets_db.tolist(), strict=False)
            if np.isfinite(value)
        }
    return result | (
        {"reference": _reference_summary(scenario, pattern)} if scenario.antenna.reference else {}
    )


def orbit_warnings(
    scenario: Scenario, samples: pd.DataFrame, planned: pd.DataFrame | None
) -> list[str]:
    """About the times at which this scenario's orbits were asked for."""
    utc_s: Array = (samples if planned is None else planned)["utc_s"].to_numpy()
    span = (
        (utc_s.min(), utc_s.max()) if len(utc_s) else (scenario.grid.start_s, scenario.grid.end_s)
    )
    return advice.about_orbits(scenario, *span)


def _about_noise(fit: Estimate) -> list[str]:
    if fit.noise_ratio > _NOISY:
        extra = fit.details.get("unstated_noise")
        more = (
            f" The data suggests {extra['gain_db']:.2g} dB more gain_db, "
            f"{extra['pass_gain_db']:.2g} dB "
            f"more pass_gain_db and {extra['floor']:.1g} more floor."
            if extra
            else " Too few terms would do this too."
        )
        return [
            f"the residuals are {fit.noise_ratio:.2g} times the stated noise, so the band was "
            f"widened.{more}"
        ]
    spread = _rms(fit.z[fit.kept])
    if fit.kept.sum() >= 60 and spread < _QUIET:
        return [
            f"the residuals are only {spread:.2g} of the stated noise, so the band may be too wide"
        ]
    return []


def _about_model(scenario: Scenario, fit: Estimate) -> list[str]:
    found, known = [], [antenna.name for antenna in scenario.antenna.known]
    priors = fit.details.get("priors", {})
    if priors and known and sum(priors.get(name, 0) for name in known) < 0.01:
        found.append(
            f"the samples don't bear out the scenario's {' or '.join(known)}, so the fit rests on "
            "the "
            f'prior "{next(iter(priors))}". Check the antenna and its pointing'
        )
    if negative := int(np.sum(fit.power < 0)):
        found.append(
            f"the fit is negative at {negative} of {len(fit.power)} grid points, down to "
            f'{fit.power.min():.2g}; gain_dbi is empty there. model.kind = "bayes" never goes '
            "negative"
        )
    if fit.details.get("includes_truncation") is False:
        found.append(
            "the band holds the noise alone: with no array, reference or aperture_m, the error of "
            "too few terms is unknown"
        )
    peak_db = float(to_db(fit.power[fit.covered].max(initial=1e-300)))
    if peak_db > 3 or peak_db < -20:
        found.append(
            f"the highest gain found is {peak_db:+.1f} dB from link.tx_gain_dbi. If that is not "
            "expected, check the power unit and the link budget"
        )
    return found


def warnings(
    scenario: Scenario,
    found: Measurements,
    fit: Estimate,
    table: pd.DataFrame,
    planned: pd.DataFrame | None,
) -> list[str]:
    lines = [*scenario.warnings, *found.warnings, *orbit_warnings(scenario, found.samples, planned)]
    lines += advice.about_geometry(scenario, table[table["status"] == "used"], "samples")
    if planned is not None:
        hit = dwells.match(
            scenario,
            found.samples["utc_s"].to_numpy(),
            found.samples["calibrator"].to_numpy(),
            planned,
        )
        if missed := len(planned) - len(np.unique(hit[hit >= 0])):
            lines.append(
                f"{missed} of the {len(planned)} planned dwells have no reading; `orbeam plan "
                "--measured` plans more"
            )
    counts = table["status"].value_counts().drop("used", errors="ignore")
    if len(counts):
        kinds = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        lines.append(
            f"{counts.sum():,} of {len(table):,} samples were kept out of the fit ({kinds}); see "
            "samples.csv"
        )
    if counts.get("clipped", 0) > 0.05 * len(table):
        lines.append(
            "so many readings are clipped that the pattern is biased near the receiver's limit"
        )
    return lines + _about_noise(fit) + _about_model(scenario, fit)
