"""Warnings about a fit."""

import numpy as np
import pandas as pd

from orbeam.analysis import persistent_errors
from orbeam.analysis.findings import Fitted, as_fitted, misfit_words, rms
from orbeam.measuring import dwells
from orbeam.measuring.measurements import Measurements
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.table_scenario import TableScenario
from orbeam.scenario.toml_text import toml_text
from orbeam.screening import advice, persistent
from orbits.arrays import Floats
from reconstruction.arrays import NEPERS_PER_DB, to_db
from reconstruction.estimate import Estimate

# Noise found over noise stated: beyond these, the scenario is wrong enough to say so.
_NOISY, _QUIET = 1.4, 0.4
# From this many samples, residuals that are too small are no chance.
_FEWEST_TO_BE_QUIET = 60
# One kind of noise is named if it has this share of the variance that was not stated.
_SINGLED_OUT = 0.8
# Where no noise is stated, a gain that wanders by this much is more than a usual link's.
_MUCH_WANDER_DB = 1.0
# Chance does not double the noise, or make a tenth of the samples outliers.
_FAR_TOO_NOISY, _MANY_OUTLIERS = 2.0, 0.1
# Two shapes are unlike if they differ by this rms, down to this share of the peak.
_UNLIKE_DB, _STRONG_SHARE = 0.5, 0.03
# From the nominal peak. Samples may miss the main lobe, but no antenna doubles its rated gain.
_LEAST_PEAK_DB, _MOST_PEAK_DB = -20.0, 3.0
# Fewer samples than this within the half-power beam can't show where its top is.
_FEWEST_ON_BEAM = 2
_CAUSES = {
    persistent.CLOCK: "a clock error",
    persistent.ORBIT: "an orbit error",
    persistent.ATTITUDE_BIAS: "a tilt",
}
_NOISE_KINDS = {
    "gain_db": "from one reading to the next",
    "pass_gain_db": "from one pass to the next",
    "gain_drift_db": "along each pass",
}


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


def _excess_words(scenario: Scenario, extra: dict[str, float]) -> str:
    """What kind of noise was found. A key is named only if that kind stands out."""
    total_db = float(np.linalg.norm([extra[key] for key in _NOISE_KINDS]))
    key = max(_NOISE_KINDS, key=extra.__getitem__)
    if extra["floor"] > NEPERS_PER_DB * total_db * _STRONG_SHARE:
        words = f"The weak readings scatter by {extra['floor']:.1g} of the peak more"
        return f"{words}, and the strong ones by {total_db:.2g} dB more"
    if extra[key] ** 2 < _SINGLED_OUT * total_db**2:
        return f"The readings scatter by {total_db:.2g} dB more, with no one cause"
    words = f"The readings change by {extra[key]:.2g} dB more {_NOISE_KINDS[key]} (noise.{key})"
    if key != "gain_db" and scenario.antenna.domain.shape == "radial":
        return f'{words}. A beam that is not round would do that too, and needs shape = "map"'
    return words


def _explained(scenario: Scenario, found: Measurements, fit: Estimate) -> list[str]:
    """A fault may show as noise, outliers, a misfit, or an antenna unlike its description."""
    suspect = (
        fit.noise_ratio > _FAR_TOO_NOISY
        or _wander_db(scenario, fit) > _MUCH_WANDER_DB
        or np.mean(~fit.kept & ~found.samples["clipped"]) > _MANY_OUTLIERS
        or fit.misfit
        or _gave_way(scenario, fit)
    )
    if not suspect or isinstance(scenario, TableScenario):
        return []
    causes = persistent_errors.explanations(scenario, found.samples, fit)
    if not causes:
        return []
    names = " or ".join(_CAUSES[each.cause] for each in causes)
    sizes = ", or ".join(each.found for each in causes if each.found)
    settings = ", or ".join(
        " and ".join(f"{key} = {toml_text(value)}" for key, value in each.keys.items())
        for each in causes
    )
    if causes[0].cause == persistent.ATTITUDE_BIAS:
        settings = f'antenna.shape = "map", or {settings}'
    return [
        f"{names} that the scenario does not allow for would explain the residuals"
        f"{f': {sizes}' if sizes else ''}. The result does not hold until you correct it, or set "
        f"{settings}"
    ]


def _wander_db(scenario: Scenario, fit: Estimate) -> float:
    """The shared gains that were found, where no noise is stated to compare them with."""
    extra = fit.details.get("unstated_noise")
    if not extra or scenario.settings.noise.is_stated:
        return 0.0
    return float(np.hypot(extra["pass_gain_db"], extra["gain_drift_db"]))


def _about_noise(scenario: Scenario, fit: Estimate, table: pd.DataFrame) -> list[str]:
    extra, noise = fit.details.get("unstated_noise"), scenario.settings.noise
    if fit.noise_ratio > _NOISY:
        more = _excess_words(scenario, extra) if extra else "Too few terms would do that too"
        ratio = float(f"{fit.noise_ratio:.2g}")
        against = "stated noise" if noise.is_stated else "noise floor, and no noise is stated"
        return [
            f"the residuals are {ratio:g} times the {against}; the band allows for that. {more}"
        ]
    if extra and _wander_db(scenario, fit) > _MUCH_WANDER_DB:
        return [f"the gain is unsteady; the band allows for that. {_excess_words(scenario, extra)}"]
    judged = fit.kept
    if noise.floor is None:
        # The floor is then only assumed, and says nothing of what was stated.
        judged = (
            judged & (NEPERS_PER_DB * noise.gain_db * table["power"] > table["floor"]).to_numpy()
        )
    spread = rms(fit.z[judged])
    if judged.sum() >= _FEWEST_TO_BE_QUIET and spread < _QUIET:
        return [
            f"the residuals are only {spread:.2g} of the stated noise, so the band may be too wide"
        ]
    return []


def _about_fit(scenario: Scenario, found: Measurements, fitted: Fitted) -> list[str]:
    fit, lines = fitted.estimate, []
    if fit.misfit:
        lines.append(f"{misfit_words(fit.misfit)}. No requirement passes or fails on this fit")
    if fit.details.get("has_threshold"):
        lines.append(
            "the readings stop short at their lowest value, as if nothing weaker was logged. The "
            "fit allows for that, and says little of the pattern below it"
        )
    power = found.samples["power"].to_numpy()[fit.kept]
    on_beam = np.count_nonzero(power / fit.gain[fit.kept] > power.max() / 2)
    if on_beam < _FEWEST_ON_BEAM and (not scenario.antenna.known or _gave_way(scenario, fit)):
        lines.append(
            "only one sample lies within 3 dB of the highest, so the main lobe has too few: its "
            "peak may lie between them, and higher. Sample it more finely, or describe the antenna"
        )
    if fitted.no_level and not found.unknown_level:
        lines.append(
            f"the peak gain is withheld: {fitted.no_level}. power and gain_dbi are at the level of "
            "the pass nearest the cut. Give the antenna's size or pattern across the cut, or use "
            "relative_db"
        )
    return lines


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
    fitted: Fitted,
    table: pd.DataFrame,
    planned: pd.DataFrame | None,
) -> list[str]:
    fit = fitted.estimate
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
            "so many readings are clipped that the pattern beyond that limit is extrapolated"
        )
    lines += _explained(scenario, found, fit) or _about_noise(scenario, fit, table)
    lines += _about_model(scenario, fit) + _about_level(scenario, found, fit)
    return lines + _about_fit(scenario, found, fitted)
