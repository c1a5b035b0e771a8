"""A survey's answer in plain words."""

import math

import pandas as pd

from orbeam.reports.words import counted, error_words
from orbeam.scenario.toml_text import toml_text
from orbeam.surveys.design import DesignData
from orbeam.surveys.search import SearchData
from orbeam.surveys.starter import Starter
from orbeam.surveys.study import StudyData


def _table(frame: pd.DataFrame) -> list[str]:
    return frame.to_string(index=False, float_format="{:.2f}".format, na_rep="-").splitlines()


def _orbit_words(rows: pd.DataFrame) -> list[str]:
    return [
        f"{row.perigee_km:.0f} x {row.apogee_km:.0f} km, {row.inclination_deg:.1f} deg"
        for row in rows.itertuples()
    ]


def study_lines(study: StudyData) -> list[str]:
    best = study.summary
    table = study.table.pivot(index="samples", columns="method", values="mse_db")
    table = table[study.table["method"].unique()].rename_axis(columns=None).reset_index()
    choice = f"{best['samples']} samples by {best['method']}, at {best['mse_db']:.1f} dB"
    if best["target_error_db"] is None:
        answer = f"The fewest within 3 dB of the best case: {choice}."
    elif best["reached"]:
        answer = f"The fewest that reach {best['target_error_db']:g} dB: {choice}."
    else:
        answer = f"No case reaches {best['target_error_db']:g} dB. The best is {choice}."
    return [
        f"Median MSE in dB over {counted(study.table['trials'].iloc[0], 'trial')}:",
        *_table(table),
        answer,
    ]


def search_lines(search: SearchData, top: int) -> list[str]:
    summary, ranking = search.summary, search.ranking
    shown = ranking[ranking["rank"] <= max(top // summary["targets"], 1)]
    columns = [c for c in ("target", "rank", "id", "name", "epochs", "windows") if c in ranking]
    table = shown[columns].assign(
        predicted_error_db=shown["predicted_error_db"],
        covered=shown["covered_share"].map("{:.0%}".format),
        orbit=_orbit_words(shown),
    )
    lines = [
        f"{summary['with_opportunity']:,} of {counted(summary['screened'], 'object')} pass "
        f"through the beam ({summary['stale']:,} stale, {summary['decayed']:,} decayed, "
        f"{summary['unreadable']:,} unreadable).",
        *_table(table),
    ]
    if wasted := int((shown["useful_samples"] < shown["samples"]).sum()):
        lines.append(
            f"For {wasted} of these, some samples lie outside the main lobe across the cut, and "
            "count for nothing: see useful_samples."
        )
    if summary["tle_error_counted"]:
        lines.append(
            "Each object has a TLE's usual error. For precise orbits, set noise.position_km."
        )
    if team := summary.get("team"):
        names = ", ".join(f"{member['name']} ({member['id']})" for member in team["members"])
        lines.append(f"Team: {names}. Together: {error_words(team['predicted_error_db'])}.")
    return [*lines, summary["caveat"]]


def _days_words(days: float, horizon_days: float) -> str:
    if math.isnan(days):
        return "-"
    return f"over {horizon_days:g} d" if days >= horizon_days else f"{days:.1f} d"


def _orbit_error_words(design: DesignData) -> str:
    errors = design.summary["assumed_errors"]["orbit_error"]
    if not errors and (position_km := design.scenario.settings.noise.position_km):
        return f"Positions are taken as known to {position_km:g} km, by noise.position_km."
    if not errors:
        return "Both positions are taken as known exactly; stating orbit_error favours long ranges."
    sizes = (
        f"{name} {error['along_km']:g} km along the track and {error['along_km_per_day']:g} more "
        f"a day, {error['cross_km']:g} km across"
        for name, error in errors.items()
    )
    return f"Orbit error counted: {'; '.join(sizes)}."


def design_lines(design: DesignData) -> list[str]:
    summary, rows = design.summary, design.designs
    table = pd.DataFrame(
        {
            "rank": rows["rank"],
            "kind": rows["kind"],
            "error_db": rows["predicted_error_db"].map("{:.1f}".format),
            "samples": rows["samples"],
            "covered": rows["covered_share"].map("{:.0%}".format),
            "range_km": [f"{r.min_range_km:.0f}-{r.max_range_km:.0f}" for r in rows.itertuples()],
            # Rounded down, so that it never promises more room than there is.
            "closest_km": [f"{math.floor(10 * km) / 10:.1f}" for km in rows["closest_km"]],
            "contacts": rows["contacts"],
            "lasts": [_days_words(days, summary["horizon_days"]) for days in rows["lasts_days"]],
            "delta_v_m_s": rows["delta_v_m_s"].map("{:.0f}".format, na_action="ignore"),
        }
    )
    missing = " or ".join(summary["kinds_not_found"])
    return [
        f"The best of each kind, among {counted(summary['orbits_tried'], 'orbit')} tried:",
        *_table(table),
        *([f"No {missing} orbit was found that allows a plan."] if missing else []),
        f"Design 1, at {_orbit_words(rows)[0]}, predicts "
        f"{error_words(summary['predicted_error_db'])}.",
        _orbit_error_words(design),
        summary["caveat"],
    ]


def starter_lines(starter: Starter) -> list[str]:
    document, found = starter.document, starter.found
    antenna, (calibrator,) = document["antenna"], document["calibrator"]
    lines = [f"Seen from {document['target']['name']}, {calibrator['name']} lies {starter.seen}."]
    if found is None:
        return [*lines, "That hardly moves through a beam, so the scenario turns the target."]
    low_deg, high_deg = antenna["sector_deg"]
    return [
        *lines,
        f"With boresight = {toml_text(antenna['boresight'])}, it sweeps {low_deg:g} to "
        f"{high_deg:g} deg in {counted(found.summary['windows'], 'window')} within "
        f"{document['campaign']['duration_h']} h.",
    ]
