"""The epochs at which a calibrator can measure, and their windows."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbeam import limits
from orbeam.errors import NoAnswerError, no_answer
from orbeam.inputs.columns import ANGLES, stamps
from orbeam.progress import progress_bar
from orbeam.scenario.scenario import Scenario
from orbeam.screening import advice
from orbeam.screening.aiming import aiming_lines
from orbeam.screening.geometry import measure
from orbeam.screening.persistent import with_instants
from orbeam.screening.rejections import explain, funnel, unused_passes
from orbeam.screening.sampling import noise_floor, pattern_margin_db, planned_samples
from orbits.arrays import Floats
from orbits.census import Census, take_census
from orbits.windows import Passing, Screening, run_numbers
from reconstruction.directions import to_polar_deg
from reconstruction.samples import Samples

# Finding a mounting takes up to a second, so of many calibrators only the first get one.
_MOST_AIMED = 3


def _merged(scenario: Scenario, passing: list[Passing]) -> dict[str, NDArray[Any]]:
    """Columns of every calibrator's whole dwells, in the order of time. `run` numbers windows."""
    parts, first_run = [], 0
    for index, (screening, found) in enumerate(zip(scenario.screenings, passing, strict=True)):
        link, run = screening.pair.calibrator.link, run_numbers(found.epoch)
        whole = found.take(found.dwell_passes)
        matched: Floats | float = 1.0
        if screening.pair.is_polarised:
            utc_s = screening.grid.times_s(whole.epoch)
            matched = measure(
                scenario, utc_s, np.full(len(utc_s), index), lambda at: at.match.share
            )
        parts.append(
            {
                "epoch": whole.epoch,
                "calibrator": np.full(len(whole.epoch), index),
                "run": first_run + run[found.dwell_passes],
                "angles_deg": whole.angles_deg,
                "range_km": whole.range_km,
                "margin_db": link.margin_db(whole.peak_power_w),
                "floor": noise_floor(
                    scenario, link, whole.peak_power_w, screening.dwell_s, matched
                ),
            }
        )
        first_run += run.max(initial=-1) + 1
    order = np.argsort(np.concatenate([part["epoch"] for part in parts]), kind="stable")
    return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}


class OpportunityData:
    """`candidates` is found at once. The other tables and `warnings` are made when asked for."""

    def __init__(self, scenario: Scenario, passing: list[Passing]) -> None:
        self.scenario, self._passing = scenario, passing
        found = _merged(scenario, passing)
        self.calibrator, self._floor = found["calibrator"], found["floor"]
        self.utc_s = scenario.grid.times_s(found["epoch"])
        # Windows are numbered from 1 in the order of their first candidates.
        runs, first_rows, which = np.unique(found["run"], return_index=True, return_inverse=True)
        self._runs = runs[np.argsort(first_rows)]
        angles_deg = found["angles_deg"]
        self.candidates = pd.DataFrame(
            {
                "time_utc": stamps(self.utc_s),
                "calibrator": pd.Index(scenario.names).take(self.calibrator),
                "window": np.argsort(np.argsort(first_rows))[which] + 1,
                **dict(zip(ANGLES, angles_deg.T, strict=True)),
                "cone_deg": to_polar_deg(angles_deg)[0],
                "range_km": found["range_km"],
                "margin_db": found["margin_db"],
            }
        )
        if scenario.antenna.known:
            own_db = pattern_margin_db(scenario, angles_deg, found["margin_db"])
            self.candidates["pattern_margin_db"] = own_db

    @cached_property
    def samples(self) -> Samples:
        frame = self.candidates
        range_km, window = frame["range_km"].to_numpy(), frame["window"].to_numpy()
        angles_deg = frame[ANGLES].to_numpy()
        samples = planned_samples(
            self.scenario, angles_deg, self._floor, range_km, window, self.calibrator
        )
        return with_instants(self.scenario, samples, self.utc_s, angles_deg)

    @cached_property
    def windows(self) -> pd.DataFrame:
        """A row for each window with a candidate. Its edges are good to a millisecond."""
        edges = []
        for screening, found in zip(self.scenario.screenings, self._passing, strict=True):
            run, utc_s = run_numbers(found.epoch), screening.grid.times_s(found.epoch)
            first, last = np.diff(run, prepend=-1) != 0, np.diff(run, append=-1) != 0
            edges.append(np.column_stack(screening.edges_s(utc_s[first], utc_s[last])))
        start_s, end_s = np.concatenate(edges)[self._runs].T
        # Rounded inward, so that both ends still pass.
        start_s, end_s = np.ceil(start_s * 1e3 - 1e-3) / 1e3, np.floor(end_s * 1e3 + 1e-3) / 1e3
        order = np.argsort(self.candidates["window"].to_numpy(), kind="stable")
        numbers, starts, counts = np.unique(
            self.candidates["window"].to_numpy()[order], return_index=True, return_counts=True
        )
        columns = {
            "window": numbers,
            "calibrator": self.candidates["calibrator"].array[order[starts]],
            "start_utc": stamps(start_s),
            "end_utc": stamps(end_s),
            "duration_s": (end_s - start_s).round(3),
            "epochs": counts,
        }
        for name in (*ANGLES, "range_km", "margin_db"):
            values = self.candidates[name].to_numpy()[order]
            columns[f"min_{name}"] = np.minimum.reduceat(values, starts)
            columns[f"max_{name}"] = np.maximum.reduceat(values, starts)
        return pd.DataFrame(columns)

    @cached_property
    def short_passes(self) -> pd.DataFrame:
        """Passes that have room for a dwell, but in which the grid puts none."""
        parts = []
        for name, screening, found in zip(
            self.scenario.names, self.scenario.screenings, self._passing, strict=True
        ):
            start_s, end_s = screening.short_passes_s(found.epoch[found.dwell_passes])
            columns = {
                "start_utc": stamps(start_s.round(3)),
                "duration_s": (end_s - start_s).round(3),
            }
            parts.append(pd.DataFrame({"calibrator": name, **columns}))
        return pd.concat(parts).sort_values("start_utc", ignore_index=True)

    @cached_property
    def censuses(self) -> list[Census]:
        return [take_census(screening) for screening in self.scenario.screenings]

    @cached_property
    def rejections(self) -> pd.DataFrame:
        """For each calibrator and screen in turn, how many epochs it rejected of those left."""
        rows = []
        for name, census in zip(self.scenario.names, self.censuses, strict=True):
            left = census.examined
            for screen, rule, rejected in funnel(census):
                left -= rejected
                rows.append((name, screen, rule, rejected, left, census.examined))
        return pd.DataFrame(
            rows, columns=["calibrator", "screen", "rule", "rejected", "left", "examined"]
        )

    @cached_property
    def warnings(self) -> list[str]:
        return [
            *self.scenario.warnings,
            *advice.about_orbits(
                self.scenario, self.scenario.grid.start_s, self.scenario.grid.end_s
            ),
            *advice.about_geometry(self.scenario, self.candidates, "opportunities"),
            *advice.about_timing(self.scenario, self.utc_s, self.short_passes),
            *advice.about_breaks(self.scenario, self._passing),
        ]

    @property
    def summary(self) -> dict[str, Any]:
        frame = self.candidates
        ranges = {
            name: [frame[name].min(), frame[name].max()]
            for name in (*ANGLES, "cone_deg", "range_km")
        }
        counts = {
            "epochs": self.scenario.grid.count,
            "candidates": len(frame),
            "windows": len(self._runs),
        }
        return counts | (ranges if len(frame) else {})

    def shortage(self, headline: str) -> NoAnswerError:
        """An error that shows where the epochs went."""
        lines = [headline]
        scenario = self.scenario
        for index, (name, census) in enumerate(zip(scenario.names, self.censuses, strict=True)):
            cause = None
            if index not in self.calibrator:
                missed = self.short_passes[self.short_passes["calibrator"] == name]
                cause = unused_passes(scenario.screenings[index], missed)
            lines += explain(name, census, cause)
            if index not in self.calibrator and not cause and index < _MOST_AIMED:
                lines += aiming_lines(scenario, scenario.screenings[index])
        return no_answer(lines, self.warnings)

    def require_some(self) -> None:
        if not len(self.candidates):
            raise self.shortage(
                f"none of the {self.scenario.grid.count:,} epochs passes the screens."
            )


def passing_epochs(
    scenario: Scenario, progress: bool, screenings: list[Screening] | None = None
) -> list[Passing]:
    """For each calibrator, under the scenario's own screenings unless others are given."""
    scenario.require_calibrator()
    found = 0

    def advance(epochs: int, passed: int) -> None:
        nonlocal found
        found += passed
        if found > limits.CANDIDATES:
            raise scenario.source.error(
                f"over {limits.CANDIDATES:,} epochs pass the screens, which is the limit. Raise "
                f"campaign.step_s from {scenario.grid.step_s:g}, or shorten the campaign"
            )
        bar.update(epochs)

    with progress_bar(scenario.grid.count * len(scenario.names), "epochs", progress) as bar:
        return [screening.passing(advance) for screening in screenings or scenario.screenings]


def screen(scenario: Scenario, progress: bool = False) -> OpportunityData:
    return OpportunityData(scenario, passing_epochs(scenario, progress))
