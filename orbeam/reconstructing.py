"""`reconstruct`: the pattern from the power received."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orbeam import findings
from orbeam.errors import NoAnswerError
from orbeam.estimation import estimate
from orbeam.exports.files import Content, csv_text, input_records, json_text
from orbeam.inputs.power_log import LogOptions
from orbeam.inputs.source import PathName, Source
from orbeam.measurements import gather
from orbeam.parallel import one_thread
from orbeam.plan_file import plan_or_scenario
from orbeam.planner import require_spread
from orbeam.plans import Plan
from orbeam.refinement import Orbits, angles_moved, orbit_overrides
from orbeam.reports.reported import Reported
from orbeam.sampling import measured_samples
from orbeam.scenario import Scenario
from orbeam.version import __version__
from orbits.formats.ccsds import message_kind
from reconstruction.errors import UnderdeterminedError
from reconstruction.formats.stk import write_stk
from reconstruction.metrics import beam_metrics

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Result(Reported):
    """`pattern`, `samples` and `summary` are `pattern.csv`, `samples.csv` and `summary.json`."""

    _stem = "pattern"

    pattern: pd.DataFrame
    samples: pd.DataFrame
    summary: dict[str, Any]
    scenario: Scenario
    sources: list[Source]

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    def __repr__(self) -> str:
        from orbeam.reports.words import result_lines

        return "\n".join([*result_lines(self), *(f"warning: {w}" for w in self.warnings)])

    def figures(self) -> dict[str, "Figure"]:
        """The report's plots by name."""
        from orbeam.reports.pattern_figures import pattern_figures

        return pattern_figures(self)

    def html(self) -> str:
        from orbeam.reports.pages import pattern_page

        return pattern_page(self)

    def _files(self, folder: Path) -> dict[str, Content]:
        gain_dbi = self.pattern["gain_dbi"].to_numpy()
        return {
            "pattern.csv": csv_text(self.pattern),
            "samples.csv": csv_text(self.samples),
            "summary.json": json_text(self.summary),
            "pattern.ant": write_stk(self.scenario.antenna.domain, gain_dbi),
        }


def reconstruct(
    plan: Plan | Scenario | PathName,
    power: Any,
    *,
    orbits: Orbits | None = None,
    attitude: PathName | None = None,
    overrides: Mapping[str, Any] | None = None,
    **log_options: Any,
) -> Result:
    """Rebuild the pattern from `power`: a path or a DataFrame, or a list of them.

    Given a plan, it averages the rows in each planned dwell. Given a scenario, it uses every row
    that passes the screens. `orbits` and `attitude` are better files than the plan had.
    `log_options`: power_unit, date_order, time_format, time_scale, clock_offset_s, time_column
    and power_column.
    """
    planned, scenario = plan_or_scenario(plan, overrides or {})
    original = planned.scenario if planned else scenario
    better = orbit_overrides(scenario, orbits) if orbits else {}
    if attitude:
        frame = getattr(scenario.settings.target.attitude, "frame", None)
        is_table = message_kind(Source.read(attitude).text) != "AEM"
        better["target.attitude"] = {
            "file": str(Path(attitude).absolute()),
            "frame": frame if is_table else None,
        }
    scenario = scenario.changed(better)
    dwells, earlier = (planned.dwells, planned.earlier) if planned else (None, None)
    found = gather(scenario, power, LogOptions(**log_options), dwells, earlier)
    frame = found.samples
    unclipped = ~frame["clipped"].to_numpy()
    samples = measured_samples(scenario, frame[unclipped])
    try:
        if (
            len(samples) <= (len(earlier) if earlier is not None else 0)
            and found.rows == found.dropped.total()
        ):
            raise UnderdeterminedError("no row of the log can be used")
        with one_thread():
            if len(samples) > 1:
                require_spread(scenario, samples.points, "samples")
            fit = estimate(scenario, samples)
            metrics = beam_metrics(
                scenario.antenna.domain, fit, samples.points[fit.kept], scenario.link.tx_gain_dbi
            )
            budget = fit.budget()
    except UnderdeterminedError as error:
        clipped = [f"{np.sum(~unclipped):,} samples are clipped"] if (~unclipped).any() else []
        notes = [
            found.accounts(),
            *clipped,
            *found.warnings,
            *findings.orbit_warnings(scenario, frame, dwells),
        ]
        raise NoAnswerError("\n".join([str(error), *(f"note: {note}" for note in notes)])) from None

    pattern = findings.pattern_frame(scenario, fit)
    table = findings.samples_frame(scenario, frame, fit)
    sources = [*(planned.sources if planned else []), *scenario.inputs, *found.sources]
    summary = findings.summary(scenario, found, fit, pattern, table, budget)
    summary |= {"metrics": metrics.values, "metrics_omitted": metrics.omitted}
    if (
        scenario is not original
        and (moved := angles_moved(original, scenario, frame))
        and (better or moved["max"])
    ):
        summary["angles_moved_deg"] = moved
    summary["warnings"] = findings.warnings(scenario, found, fit, table, dwells)
    summary |= {"inputs": input_records(sources), "orbeam_version": __version__}
    return Result(pattern, table, summary, scenario, sources)
