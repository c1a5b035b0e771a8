"""Warnings about a fit."""

import numpy as np
import pandas as pd

from orbeam.analysis import persistent_errors
from orbeam.analysis.findings import as_fitted, rms
from orbeam.measuring import dwells
from orbeam.measuring.measurements import Measurements
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.table_scenario import TableScenario
from orbeam.scenario.toml_text import toml_text
from orbeam.screening import advice
from orbits.arrays import Floats
from reconstruction.arrays import to_db
from reconstruction.estimate import Estimate

# Noise found over noise stated: beyond these, the scenario is wrong enough to say so.
_NOISY, _QUIET = 1.4, 0.4
# With fewer rows, 0.1 dB of noise that nobody stated mostly passes for pattern.
_FEWEST_TO_SHOW_NOISE = 25
# From this many samples, residuals that are too small are no chance.
_FEWEST_TO_BE_QUIET = 60
# Unstated noise is named from this size, and from this share of the largest.
_LEAST_NAMED_DB, _MINOR_SHARE = 0.005, 0.2
# Chance does not double the noise, or make a tenth of the samples wild; a fault of the model does.
_FAR_TOO_NOISY, _MANY_WILD = 2.0, 0.1
# Two shapes are unlike if they differ by this rms, down to this share of the peak.
_UNLIKE_DB, _STRONG_SHARE = 0.5, 0.03
# From the nominal peak. Samples may miss the main lobe, but no antenna doubles its rated gain.
_LEAST_PEAK_DB, _MOST_PEAK_DB = -20.0, 3.0


def orbit_warnings(
    scenario: Scenario, samples: pd.DataFrame, planned: pd.DataFrame | None
) -> list[str]:
    """About the times at which this scenario's orbits were asked for."""
    if isinstance(scenario, TableScenario):
        return []
    utc_s: Floats = (samples if planned is None else planned)["utc_s"].to_numpy()
    span = (
        (utc_s.min(), utc_s.max()) if len(utc_s) else (scenario.grid.start_s, scenario.grid.end_s)
    )
    return advice.about_orbits(scenario, *span)


def _gave_way(scenario: Scenario, fit: Estimate) -> bool:
    known = tuple(antenna.name for antenna in scenario.antenna.known)
    priors = fit.details.get("priors", {})
    return (
        bool(priors and known) and sum(w for n, w in priors.items() if n.startswith(known)) < 0.01
    )


def _unlike_its_description(scenario: Scenario, fit: Estimate) -> bool:
    """Another prior may win over a description that is as good as they come."""
    domain = scenario.antenna.domain
    described = domain.profile(scenario.antenna.known[0].nominal(), domain.grid)
    strong = fit.covered & (
        np.fmax(fit.power / fit.power.max(), described / np.nanmax(described)) > _STRONG_SHARE
    )
    apart_db = (to_db(fit.power) - to_db(described))[strong]
    apart_db = apart_db[np.isfinite(apart_db)]
    return not len(apart_db) or bool(np.std(apart_db) > _UNLIKE_DB)


def _unstated_words(extra: dict[str, float]) -> str:
    """The sizes that matter beside the largest."""
    gains = {key: extra[key] for key in ("gain_db", "pass_gain_db", "gain_drift_db")}
    least_db = max(_MINOR_SHARE * max(gains.values()), _LEAST_NAMED_DB)
    parts = [f"{size:.2g} dB more {key}" for key, size in gains.items() if size >= least_db]
    if gains["gain_drift_db"] >= least_db:
        parts[-1] += f" (correlated over {extra['gain_drift_s']:.0f} s)"
    return ", ".join(parts) or f"{extra['floor']:.1g} more floor"


def _explained(scenario: Scenario, found: Measurements, fit: Estimate) -> list[str]:
    """A misfit may show as noise, as wild samples, or as an antenna unlike its description."""
    suspect = (
        fit.noise_ratio > _FAR_TOO_NOISY
        or np.mean(~fit.kept) > _MANY_WILD
        or _gave_way(scenario, fit)
    )
    if not suspect or isinstance(scenario, TableScenario):
        return []
    explanation = persistent_errors.explanation(scenario, found.samples[~found.samples["clipped"]])
    if explanation is None:
        return []
    is_clock = "noise.clock_s" in explanation.keys
    own = {k: v for k, v in explanation.recovered.items() if (k == "clock_late_s") == is_clock}
    sizes = "; ".join(persistent_errors.recovered_words(own, len(scenario.names) > 1))
    settings = " and ".join(
        f"{key} = {toml_text(value)}" for key, value in explanation.keys.items()
    )
    return [
        f"{'a clock' if is_clock else 'an orbit'} error that the scenario does not allow for "
        f"would explain the residuals{f': {sizes}' if sizes else ''}. The result does not hold "
        f"until you correct it, or set {settings}"
    ]


def _about_noise(scenario: Scenario, fit: Estimate) -> list[str]:
    if fit.noise_ratio > _NOISY:
        extra = fit.details.get("unstated_noise")
        more = f"The data suggests {_unstated_words(extra)}" if extra else "Too few terms would too"
        ratio = float(f"{fit.noise_ratio:.2g}")
        return [
            f"the residuals are {ratio:g} times the stated noise, so the band was widened. {more}"
        ]
    stated = scenario.settings.noise.gain_db or scenario.settings.noise.floor is not None
    if isinstance(scenario, TableScenario) and not stated and len(fit.kept) < _FEWEST_TO_SHOW_NOISE:
        return [
            f"no noise is stated, and {len(fit.kept)} rows are too few to show it, so the band may "
            "be far too narrow. Give noise.gain_db"
        ]
    spread = rms(fit.z[fit.kept])
    if fit.kept.sum() >= _FEWEST_TO_BE_QUIET and spread < _QUIET:
        return [
            f"the residuals are only {spread:.2g} of the stated noise, so the band may be too wide"
        ]
    return []


def _about_model(scenario: Scenario, fit: Estimate) -> list[str]:
    found, known = [], [antenna.name for antenna in scenario.antenna.known]
    priors = fit.details.get("priors", {})
    if _gave_way(scenario, fit) and _unlike_its_description(scenario, fit):
        found.append(
            f"the samples don't bear out the scenario's {' or '.join(known)}, so the fit rests on "
            f'the prior "{next(iter(priors))}". Check the antenna and its pointing'
        )
    if negative := int(np.sum(fit.power < 0)):
        found.append(
            f"the fit is negative at {negative} of {len(fit.power)} grid points, down to "
            f'{fit.power.min():.2g}; gain_dbi is empty there. model.kind = "bayes" never goes '
            "negative"
        )
    if fit.details.get("includes_truncation") is False:
        found.append(
            "the band holds the noise alone: with no antenna described, the error of "
            "too few terms is unknown"
        )
    return found


def _about_level(scenario: Scenario, found: Measurements, fit: Estimate) -> list[str]:
    if found.unknown_level or not scenario.link.known.nominal_gain:
        return []
    peak_db = float(to_db(fit.power[fit.covered].max(initial=1e-300)))
    if _LEAST_PEAK_DB <= peak_db <= _MOST_PEAK_DB:
        return []
    key = "rx_gain_dbi" if scenario.settings.target.role == "receive" else "tx_gain_dbi"
    return [
        f"the highest gain found is {peak_db:+.1f} dB from link.{key}. If that is not expected, "
        "check the power unit and the link budget"
    ]


def fit_warnings(
    scenario: Scenario,
    found: Measurements,
    fit: Estimate,
    table: pd.DataFrame,
    planned: pd.DataFrame | None,
) -> list[str]:
    lines = [*scenario.warnings, *found.warnings, *orbit_warnings(scenario, found.samples, planned)]
    used = as_fitted(table[table["status"] == "used"], scenario.antenna.domain.shape)
    # Gains by angle are those of the far field.
    lines += advice.about_geometry(
        scenario, used if "range_km" in used else used.assign(range_km=np.inf), "samples"
    )
    if planned is not None:
        hit = dwells.match(
            scenario,
            found.samples["utc_s"].to_numpy(),
            found.samples["calibrator"].to_numpy(),
            planned,
        )
        if missed := len(planned) - len(np.unique(hit[hit >= 0])):
            kind = "passes" if "start_s" in planned else "dwells"
            lines.append(
                f"{missed} of the {len(planned)} planned {kind} have no reading; `orbeam plan "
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
    if count := fit.details.get("possible_nulls"):
        lines.append(
            f"{count:,} of the drop-outs could be true nulls, so the band reaches down to them"
        )
    noise = _explained(scenario, found, fit) or _about_noise(scenario, fit)
    return lines + noise + _about_model(scenario, fit) + _about_level(scenario, found, fit)
