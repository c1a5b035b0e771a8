"""The HTML reports: single files with no scripts and no links."""

import base64
from functools import cache

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from orbeam.analysis.rebuilding import ResultData
from orbeam.inputs.columns import records
from orbeam.planning.timeline import PlanData
from orbeam.reports import words
from orbeam.reports.pass_words import any_plan_lines
from orbeam.reports.style import figure_bytes
from orbeam.scenario.table_scenario import TableScenario
from orbeam.version import __version__

_MOST_OUTLIERS = 40
_MARGINS = {"margin_db": "Margin", "pattern_margin_db": "Own margin"}


def _has(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())


def _image(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode()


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
    }
    environment.globals |= {
        "version": __version__,
        "labels": words.METRIC_LABELS,
        "subject": words.subject_line,
    }
    return environment


def plan_page(plan: PlanData, figures: dict[str, Figure]) -> str:
    return (
        _templates()
        .get_template("scan.html" if plan.of_scan else "plan.html")
        .render(
            scenario=plan.scenario,
            summary=plan.summary,
            answer=any_plan_lines(plan),
            warnings=plan.warnings,
            figures=figures,
            of_passes=plan.of_passes,
            timeline=records(plan.timeline),
            margins={
                column: label for column, label in _MARGINS.items() if _has(plan.timeline, column)
            },
            inputs=plan.inputs,
        )
    )


def pattern_page(result: ResultData, figures: dict[str, Figure]) -> str:
    left_out = result.samples[result.samples["status"] != "used"]
    return (
        _templates()
        .get_template("pattern.html")
        .render(
            scenario=result.scenario,
            answer=words.result_lines(result),
            warnings=result.warnings,
            figures=figures,
            summary=result.summary,
            from_table=isinstance(result.scenario, TableScenario),
            outliers=records(left_out.head(_MOST_OUTLIERS)),
            outlier_count=len(left_out),
            inputs=result.summary["inputs"],
        )
    )
