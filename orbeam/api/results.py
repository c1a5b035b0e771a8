"""The results that the public functions return: plain data that can save and show itself.

Plots and pages are imported when asked for, since matplotlib takes a second to load.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbeam.analysis.comparison import ComparisonData
from orbeam.analysis.footprint import Footprint, footprint_of
from orbeam.analysis.rebuilding import ResultData, as_measured, scale_db
from orbeam.api.saving import Plotted, Reported
from orbeam.exports.calendars import calendar_files
from orbeam.exports.files import Content
from orbeam.exports.folders import Outputs, save_outputs
from orbeam.exports.geojson import footprint_text
from orbeam.exports.patterns import pattern_files
from orbeam.exports.plan_file import plan_text
from orbeam.exports.scenarios import designed_scenario, team_scenario
from orbeam.exports.text import csv_text, json_text
from orbeam.exports.timelines import timeline_files
from orbeam.inputs.saved_results import DRAWS_FILE, TABLE_FILE, draws_bytes
from orbeam.inputs.source import PathName
from orbeam.measuring.measurements import Measurements
from orbeam.parallel import one_thread
from orbeam.planning.outlook import outlook_of
from orbeam.planning.planner import Planner
from orbeam.planning.timeline import PlanData
from orbeam.reports import survey_words
from orbeam.reports.compare_words import comparison_lines
from orbeam.reports.plan_words import plan_lines
from orbeam.reports.result_words import result_lines
from orbeam.scenario.conditions import screening_conditions
from orbeam.scenario.table_scenario import frequency_of
from orbeam.screening.opportunities import OpportunityData, screen
from orbeam.surveys.design import DesignData
from orbeam.surveys.search import SearchData
from orbeam.surveys.simulation import SimulationData
from orbeam.surveys.study import StudyData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _with_warnings(lines: list[str], warnings: list[str]) -> str:
    return "\n".join([*lines, *(f"warning: {warning}" for warning in warnings)])


class Opportunities(OpportunityData):
    """Made by `opportunities`: `candidates`, `windows`, `short_passes` and `rejections`."""

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Opportunities: {summary['candidates']:,} epochs in {summary['windows']:,} windows>"
        )

    @property
    def summary(self) -> dict[str, Any]:
        return super().summary | screening_conditions(self.scenario)

    def _outputs(self) -> Outputs:
        files: dict[str, Content] = {
            "windows.csv": csv_text(self.windows),
            "candidates.csv": csv_text(self.candidates),
            "short_passes.csv": csv_text(self.short_passes),
        }
        return Outputs(files)

    def save(self, folder: PathName) -> list[Path]:
        """Write `windows.csv`, `candidates.csv` and `short_passes.csv`."""
        return save_outputs(Path(folder), self._outputs(), self.scenario.inputs)


@dataclass(repr=False, eq=False)
class Plan(PlanData, Reported):
    """Made by `plan` or `load_plan`: `scenario`, `timeline`, `summary` and `warnings`."""

    _stem = "plan"
    _planner: Planner | None = None

    def __repr__(self) -> str:
        return _with_warnings(plan_lines(self), self.warnings)

    def figures(self) -> dict[str, "Figure"]:
        """The report's plots by name."""
        from orbeam.reports.plan_figures import plan_figures
        from orbeam.reports.scan_figures import scan_figures

        if self.of_scan:
            return scan_figures(self)
        with one_thread():
            # A loaded plan screens its campaign again.
            if self._planner is None:
                self._planner = Planner(screen(self.scenario), Measurements(self.earlier))
            return plan_figures(self, outlook_of(self, self._planner))

    def html(self) -> str:
        from orbeam.reports.pages import plan_page

        return plan_page(self, self.figures())

    def _files(self, folder: Path) -> dict[str, Content]:
        return {"plan.json": plan_text(self), **timeline_files(self)}

    def _data_outputs(self, folder: Path) -> Outputs:
        return super()._data_outputs(folder) | calendar_files(self, folder)


class Simulation(SimulationData):
    """Made by `simulate`: the log `power`, and the pattern `truth` behind it."""

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.power)} readings>"

    def _outputs(self) -> Outputs:
        return Outputs({"power.csv": csv_text(self.power), "truth.csv": csv_text(self.truth)})

    def save(self, folder: PathName) -> list[Path]:
        """Write `power.csv` and `truth.csv`. A `power.csv` of real readings is never replaced."""
        return save_outputs(Path(folder), self._outputs(), self.sources)


class Result(ResultData, Reported):
    """Made by `reconstruct` or `fit`: `pattern`, `samples`, `summary` and `warnings`."""

    _stem = "pattern"

    @cached_property
    def _footprint(self) -> Footprint | None:
        return footprint_of(self)

    def __repr__(self) -> str:
        return _with_warnings(result_lines(self), self.warnings)

    def figures(self) -> dict[str, "Figure"]:
        """The report's plots by name."""
        from orbeam.reports.pattern_figures import pattern_figures

        return pattern_figures(self, self._footprint)

    def html(self) -> str:
        from orbeam.reports.pages import pattern_page

        return pattern_page(self, self.figures(), self._footprint)

    def _files(self, folder: Path) -> dict[str, Content]:
        domain, frequency_ghz = self.scenario.antenna.domain, frequency_of(self.scenario)
        relative = bool(self.summary["unknown_level"])
        files = pattern_files(self.pattern, domain, scale_db(self), frequency_ghz, relative)
        table_sha256 = hashlib.sha256(str(files[TABLE_FILE]).encode()).hexdigest()
        files[DRAWS_FILE] = draws_bytes(as_measured(self, ""), table_sha256)
        if self._footprint:
            files["footprint.geojson"] = footprint_text(self._footprint, self.summary["target"])
        return files | {
            "samples.csv": csv_text(self.samples),
            "summary.json": json_text(self.summary),
        }


class Comparison(ComparisonData, Reported):
    """Made by `compare`: `summary`, whose `changed` is the answer, and `warnings`."""

    _stem = "compare"

    def __repr__(self) -> str:
        return _with_warnings(comparison_lines(self), self.warnings)

    def figures(self) -> dict[str, "Figure"]:
        """The report's plots by name."""
        from orbeam.reports.compare_figures import comparison_figures

        return comparison_figures(self)

    def html(self) -> str:
        from orbeam.reports.pages import comparison_page

        return comparison_page(self, self.figures())

    def _files(self, folder: Path) -> dict[str, Content]:
        return {"compare.json": json_text(self.summary)}


class Study(StudyData, Plotted):
    """Made by `study`: `table`, `summary` and `warnings`."""

    def __repr__(self) -> str:
        return "\n".join(survey_words.study_lines(self))

    def figures(self) -> dict[str, "Figure"]:
        from orbeam.reports.survey_figures import study_figure

        return {"study": study_figure(self)}

    def _files(self, folder: Path) -> dict[str, Content]:
        return {"study.csv": csv_text(self.table)}


class Search(SearchData, Plotted):
    """Made by `search`: `ranking`, `summary` and `warnings`."""

    def __repr__(self) -> str:
        return "\n".join(survey_words.search_lines(self, top=10))

    def figures(self) -> dict[str, "Figure"]:
        from orbeam.reports.survey_figures import ranking_figure

        return {"ranking": ranking_figure(self)}

    def _files(self, folder: Path) -> dict[str, Content]:
        files: dict[str, Content] = {"ranking.csv": csv_text(self.ranking)}
        if (team := self.summary.get("team")) and (catalog := self.sources[0].path):
            members, samples = team["members"], team["samples"]
            files["team.toml"] = team_scenario(self.scenario, members, catalog, samples, folder)
        return files


class Design(DesignData, Plotted):
    """Made by `design`: `designs`, `summary`, `warnings`, and the best design's `scenario`."""

    def __repr__(self) -> str:
        return _with_warnings(survey_words.design_lines(self), self.warnings)

    def figures(self) -> dict[str, "Figure"]:
        from orbeam.reports.survey_figures import designs_figure

        return {"designs": designs_figure(self)}

    def _files(self, folder: Path) -> dict[str, Content]:
        return {
            "designs.csv": csv_text(self.designs),
            "designed.toml": designed_scenario(self, folder),
        }
