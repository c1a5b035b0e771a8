"""The HTML reports: single files with no scripts and no links."""

import base64
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from orbeam.analysis.comparison import ComparisonData
from orbeam.analysis.footprint import Footprint
from orbeam.analysis.rebuilding import ResultData
from orbeam.inputs.columns import records, seconds
from orbeam.planning.timeline import PlanData
from orbeam.reports import basis, compare_words, plan_words, result_words, words
from orbeam.reports.style import figure_bytes, settled
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.table_scenario import TableScenario
from orbeam.version import __version__
from orbits.arrays import Floats, Indices
from orbits.timescales import format_time

_MOST_OUTLIERS = 40
# Noise beyond what was stated is listed once it adds this much to the whole.
_NOTABLE_NOISE_RATIO = 1.1
_MARGINS = {"margin_db": "Margin", "pattern_margin_db": "Own margin"}


def _has(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())


def _image(figure: Figure) -> str:
    return (
        "data:image/svg+xml;base64,"
        + base64.b64encode(figure_bytes(settled(figure), "svg")).decode()
    )


def _number(value: float | None, decimals: int) -> str:
    return f"{value:z,.{decimals}f}" if words.is_number(value) else "\u2013"


def _sentence(text: str) -> str:
    """With a capital, unless it opens with a key or a file's name."""
    if text.partition(" ")[0].isalpha():
        text = text[0].upper() + text[1:]
    return text.removesuffix(".") + "."


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("orbeam.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "image": _image,
        "interval": words.interval,
        "number": _number,
        "sentence": _sentence,
        "typeset": lambda text: text.replace("+/-", "\u00b1"),
        "loss_factor": plan_words.loss_factor,
    }
    environment.globals |= {"version": __version__, "labels": result_words.METRIC_LABELS}
    return environment


def _about(scenario: Scenario) -> dict[str, Any]:
    return {
        "scenario": scenario,
        "name": scenario.settings.target.name,
        "subject": words.subject_line(scenario),
        "overrides": scenario.overrides,
    }


def _link_and_ends(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> list[basis.WordTable]:
    return [table(scenario, utc_s, calibrator) for table in (basis.link_table, basis.ends_table)]


def _contacts(plan: PlanData) -> pd.DataFrame:
    """A row for each window of a plan of samples."""
    settings, by_window = plan.scenario.settings, plan.timeline.groupby("window", sort=False)
    angle = "cone_deg" if settings.antenna.shape == "radial" else "angle_deg"
    elevation = "target_elevation_deg" if settings.target.site else "rx_elevation_deg"
    return by_window.agg(
        calibrator=("calibrator", "first"),
        start_utc=("start_utc", "min"),
        end_utc=("end_utc", "max"),
        samples=("sample", "size"),
        low_deg=(angle, "min"),
        high_deg=(angle, "max"),
        nearest_km=("range_km", "min"),
        farthest_km=("range_km", "max"),
        elevation_deg=(elevation, "max"),
    ).reset_index()


def plan_page(plan: PlanData, figures: dict[str, Figure]) -> str:
    scenario, readings = plan.scenario, plan.readings
    utc_s, calibrator = readings["utc_s"].to_numpy(), readings["calibrator"].to_numpy()
    template = _templates().get_template("scan.html" if plan.of_scan else "plan.html")
    return template.render(
        **_about(scenario),
        summary=plan.summary,
        answer=plan_words.plan_answer(plan),
        appendix=plan_words.plan_appendix(plan),
        warnings=plan.warnings,
        figures=figures,
        tables=[*_link_and_ends(scenario, utc_s, calibrator), basis.errors_table(scenario, {})],
        of_passes=plan.of_passes,
        contacts=[] if plan.of_scan or plan.of_passes else records(_contacts(plan)),
        timeline=[] if plan.of_scan else records(plan.timeline),
        margins={name: label for name, label in _MARGINS.items() if _has(plan.timeline, name)},
        inputs=plan.inputs,
    )


def pattern_page(
    result: ResultData, figures: dict[str, Figure], footprint: Footprint | None
) -> str:
    scenario, summary, samples = result.scenario, result.summary, result.samples
    from_table, left_out = isinstance(scenario, TableScenario), samples[samples["status"] != "used"]
    found = summary["model"].get("unstated_noise", {})
    if scenario.settings.noise.is_stated and summary["noise_ratio"] < _NOTABLE_NOISE_RATIO:
        found = dict.fromkeys(found, 0.0)
    tables = [basis.errors_table(scenario, found)]
    if not from_table:
        calibrator = np.asarray(
            pd.Index(scenario.names).get_indexer(pd.Index(samples["calibrator"]))
        )
        tables[:0] = _link_and_ends(scenario, seconds(samples["time_utc"]), calibrator)
    template = _templates().get_template("pattern.html")
    return template.render(
        **_about(scenario),
        summary=summary,
        verdict=result_words.verdict_line(summary),
        requirements=result_words.requirement_rows(summary),
        answer=result_words.result_answer(result),
        appendix=result_words.result_appendix(result),
        warnings=result.warnings,
        figures=figures,
        tables=tables,
        from_table=from_table,
        footprint=footprint,
        footprint_time=footprint and format_time(round(footprint.utc_s)),
        outliers=records(left_out.head(_MOST_OUTLIERS)),
        outlier_count=len(left_out),
        inputs=summary["inputs"],
    )


def comparison_page(comparison: ComparisonData, figures: dict[str, Figure]) -> str:
    summary, domain = comparison.summary, comparison.domain
    template = _templates().get_template("compare.html")
    return template.render(
        name=f"{summary['before']['name']} and {summary['after']['name']}",
        subject=f"{words.region_words(domain.shape, domain.sectors_deg)}.",
        overrides={},
        summary=summary,
        answer=compare_words.comparison_answer(comparison),
        parts=compare_words.change_rows(summary),
        warnings=comparison.warnings,
        figures=figures,
        inputs=summary["inputs"],
    )
