"""`opportunities`: the epochs at which a calibrator can measure, and their windows."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orbeam import advice, limits
from orbeam.errors import NoAnswerError
from orbeam.exports.files import csv_text, write_files
from orbeam.inputs.source import PathName
from orbeam.progress import progress_bar
from orbeam.sampling import ANGLES, noise_floor, planned_samples, stamps
from orbeam.scenario import Scenario, as_scenario
from orbits.arrays import Array
from orbits.census import Census, take_census
from orbits.windows import Passing, run_numbers
from reconstruction.directions import to_polar_deg
from reconstruction.samples import Samples


class Opportunities:
    """`candidates` is found at once. The other tables and `warnings` are made when asked for."""

    def __init__(self, scenario: Scenario, passing: list[Passing]) -> None:
        self.scenario, self._passing = scenario, passing
        parts, offset = [], 0
        for index, (screening, found) in enumerate(zip(scenario.screenings, passing, strict=True)):
            link, run = screening.pair.receiver.link, run_numbers(found.epoch)
            floor = noise_floor(scenario, link, found.peak_power_w, screening.dwell_s)
            columns = [found.epoch, np.full(len(run), index), run + offset, *found.angles_deg.T]
            columns += [found.range_km, link.margin_db(found.peak_power_w), floor]
            parts.append([column[found.dwell_passes] for column in columns])
            offset += run.max(initial=-1) + 1
        merged = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(merged[0], kind="stable")
        epoch, self.calibrator, run, *angles, range_km, margin_db, self._floor = (
            c[order] for c in merged
        )
        self.utc_s: Array = scenario.grid.times_s(epoch)
        # Windows are numbered from 1 in the order of their first candidates.
        runs, first_rows, which = np.unique(run, return_index=True, return_inverse=True)
        self._runs = runs[np.argsort(first_rows)]
        self.candidates = pd.DataFrame(
            {
                "time_utc": stamps(self.utc_s),
                "calibrator": pd.Index(scenario.names).take(self.calibrator),
                "window": np.argsort(np.argsort(first_rows))[which] + 1,
                **dict(zip(ANGLES, angles, strict=True)),
                "cone_deg": to_polar_deg(np.column_stack(angles))[0],
                "range_km": range_km,
                "margin_db": margin_db,
            }
        )

    def __repr__(self) -> str:
        return f"<Opportunities: {len(self.candidates):,} epochs in {len(self._runs):,} windows>"

    @cached_property
    def samples(self) -> Samples:
        frame = self.candidates
        known = {name: frame[name].to_numpy() for name in ("range_km", "window")}
        return planned_samples(
            self.scenario,
            frame[ANGLES].to_numpy(),
            self._floor,
            calibrator=self.calibrator,
            **known,
        )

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
        """Passes that fall between two epochs of the grid."""
        parts = []
        for name, screening, found in zip(
            self.scenario.names, self.scenario.screenings, self._passing, strict=True
        ):
            start_s, end_s = screening.short_passes_s(found.epoch)
            columns = {
                "start_utc": stamps(start_s.round(3)),
                "duration_s": (end_s - start_s).round(3),
            }
            parts.append(
                pd.DataFrame({"calibrator": name, **columns})[end_s - start_s > screening.dwell_s]
            )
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
            for screen, rule, rejected in advice.funnel(census):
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
        for name, census in zip(self.scenario.names, self.censuses, strict=True):
            lines += advice.explain(name, census)
        notes = [f"note: {warning}" for warning in self.warnings]
        return NoAnswerError("\n".join(lines + notes))

    def require_some(self) -> None:
        if not len(self.candidates):
            raise self.shortage(
                f"none of the {self.scenario.grid.count:,} epochs passes the screens."
            )

    def save(self, folder: PathName) -> list[Path]:
        """Write `windows.csv`, `candidates.csv` and `short_passes.csv`."""
        tables = {
            "windows": self.windows,
            "candidates": self.candidates,
            "short_passes": self.short_passes,
        }
        files = {f"{name}.csv": csv_text(table) for name, table in tables.items()}
        return write_files(folder, files, self.scenario.inputs)


def opportunities(scenario: Scenario | PathName, *, progress: bool = False) -> Opportunities:
    """Every epoch that passes the screens. There may be none; `rejections` then tells why."""
    scenario = as_scenario(scenario)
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
        if bar is not None:
            bar.update(epochs)

    bar = (
        progress_bar(scenario.grid.count * len(scenario.names), "epochs", True)
        if progress
        else None
    )
    try:
        return Opportunities(scenario, [s.passing(advance) for s in scenario.screenings])
    finally:
        if bar is not None:
            bar.close()
