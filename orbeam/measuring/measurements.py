"""From the rows of power logs to normalised samples, with every row accounted for."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from orbeam import limits
from orbeam.errors import InputError, NoAnswerError, no_answer
from orbeam.inputs.columns import ANGLES, SPREADS
from orbeam.inputs.power_log import Log, LogOptions, read_log
from orbeam.inputs.samples_file import RAW_COLUMNS, SAMPLE_COLUMNS
from orbeam.inputs.source import Source
from orbeam.inputs.table import TableInput
from orbeam.measuring import carried, dwells, levels, long_logs
from orbeam.measuring.normalising import normalised
from orbeam.scenario.aliases import aliases
from orbeam.scenario.scenario import Scenario
from orbeam.screening import advice
from orbeam.screening.geometry import screen_failures, window_numbers
from orbits.arrays import Mask
from orbits.timescales import format_time
from reconstruction.receiver import clipped

#: One log or several.
Logs: TypeAlias = TableInput | Sequence[TableInput]
#: A measured sample inside Orbeam. `calibrator` is an index.
COLUMNS = ["utc_s", "calibrator", *SAMPLE_COLUMNS, *RAW_COLUMNS, "clipped"]


def no_samples() -> pd.DataFrame:
    return pd.DataFrame({name: np.empty(0) for name in [*COLUMNS, "held"]}).astype(
        {"calibrator": int, "clipped": bool, "held": bool}
    )


@dataclass
class Measurements:
    """`rows` is the number read: the `readings` of the new samples, plus all that was `dropped`."""

    samples: pd.DataFrame = field(default_factory=no_samples)
    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    sources: list[Source] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: For each log, how its time and power were read.
    read_as: list[str] = field(default_factory=list)
    #: Why the samples have no absolute level, if so. Their power is then scaled to a peak near 1.
    unknown_level: str = ""

    def drop(
        self, rows: pd.DataFrame, which: "Mask | pd.Series[bool]", reason: str
    ) -> pd.DataFrame:
        if count := int(np.count_nonzero(which)):
            self.dropped[reason] += count
            return rows[~np.asarray(which)]
        return rows

    def add(self, samples: pd.DataFrame) -> None:
        """Windows of different origin stay apart."""
        if len(samples):
            first = self.samples["window"].to_numpy().max(initial=0) + 1
            later = samples[COLUMNS].assign(
                window=samples["window"] - samples["window"].min() + first,
                held=samples.get("held", False),
            )
            self.samples = pd.concat([self.samples, later]) if len(self.samples) else later

    def carry(self, scenario: Scenario, samples: pd.DataFrame, name: str) -> None:
        """Add samples of an earlier run, which `name` holds."""
        followed, notes = carried.followed(scenario, samples, name)
        self.add(followed)
        self.warnings += notes

    def on_own_cut(self, scenario: Scenario, rows: pd.DataFrame) -> pd.DataFrame:
        """Drop a cross's second cut from a single one, where it would pile up at one angle."""
        domain, angles_deg = scenario.antenna.domain, rows[ANGLES].to_numpy()
        across = advice.across_a_cut(domain, angles_deg)
        if across.any():
            consequence = (
                f'shape = "cut" leaves out the {across.sum():,} that are not on its first cut. '
                "That cut may miss the beam's peak"
            )
            self.warnings.append(advice.cross_needs_a_map("readings", consequence))
        elif domain.shape == "radial" and advice.flown_cross(angles_deg):
            consequence = 'shape = "radial" folds it about the boresight, as if the beam lay there'
            self.warnings.append(advice.cross_needs_a_map("readings", consequence))
        return self.drop(rows, across, "not on the first cut of a cross")

    def accounts(self) -> str:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        return f"{self.rows:,} rows were read" + (f", and dropped: {reasons}" if reasons else "")


def _screened(scenario: Scenario, rows: pd.DataFrame, found: Measurements) -> pd.DataFrame:
    utc_s, calibrator = rows["utc_s"].to_numpy(), rows["calibrator"].to_numpy()
    failures = screen_failures(scenario, utc_s, calibrator)
    if np.mean(failures == "") < 0.95:
        few = slice(None, None, 1 + len(rows) // 500)
        hint = dwells.clock_hint(
            lambda shift_s: np.mean(
                screen_failures(scenario, utc_s[few] + shift_s, calibrator[few]) == ""
            ),
            utc_s[0],
            least=0.99,
        )
        found.warnings += [f"nearly every row would pass the screens {hint}"] if hint else []
    for name, count in Counter(failures[failures != ""].tolist()).items():
        found.dropped[f"fails a screen: {name}"] += count
    passes = failures == ""
    return rows[passes].assign(window=window_numbers(scenario, utc_s[passes], calibrator[passes]))


def _in_dwells(
    scenario: Scenario, rows: pd.DataFrame, timeline: pd.DataFrame, found: Measurements
) -> pd.DataFrame:
    utc_s, calibrator = rows["utc_s"].to_numpy(), rows["calibrator"].to_numpy()

    def hits(shift_s: float) -> float:
        """The share of the dwells that hold a row, and a little for the share of the rows."""
        dwell = dwells.match(scenario, utc_s + shift_s, calibrator, timeline)
        return len(np.unique(dwell[dwell >= 0])) / len(timeline) + 0.5 * float(np.mean(dwell >= 0))

    dwell = dwells.match(scenario, utc_s, calibrator, timeline)
    planned = "passes" if "start_s" in timeline else "dwells"
    hit = len(np.unique(dwell[dwell >= 0]))
    if np.mean(dwell >= 0) < 0.95 and (
        hint := dwells.clock_hint(hits, utc_s[0], least=hits(0) + 0.2)
    ):
        message = (
            f"the log meets {hit} of the {len(timeline)} planned {planned}, and would fit them "
            f"{hint}"
        )
        # The few rows that land in a dwell by chance belong to other angles.
        if hit < len(timeline) / 2:
            raise NoAnswerError(message)
        found.warnings.append(message)
    elif not hit:
        found.warnings.append(
            f"the log runs from {format_time(utc_s.min())} to {format_time(utc_s.max())}, and the "
            f"plan from {format_time(timeline['utc_s'].min())} to "
            f"{format_time(timeline['utc_s'].max())}. "
            f"To use rows outside the planned {planned}, add --all-rows (all_rows=True in Python)"
        )
    if hit:
        found.warnings += dwells.unplanned_hint(scenario, utc_s, calibrator, dwell >= 0)
    rows = found.drop(rows.assign(dwell=dwell), dwell < 0, f"outside the planned {planned}")
    return rows.assign(window=timeline["window"].to_numpy()[rows["dwell"]])


def _from_readings(
    scenario: Scenario,
    rows: pd.DataFrame,
    timeline: pd.DataFrame | None,
    by_dwell: bool,
    found: Measurements,
) -> pd.DataFrame:
    rows = rows.sort_values("utc_s", kind="stable")
    rows = found.drop(rows, rows.duplicated(), "repeated row")
    rows = rows.assign(
        clipped=rows.groupby(["calibrator", "raw_kind"])["power_w"]
        .transform(lambda w: clipped(w.to_numpy()))
        .astype(bool)
    )
    held = dwells.match(
        scenario, rows["utc_s"].to_numpy(), rows["calibrator"].to_numpy(), found.samples
    )
    rows = found.drop(rows, held >= 0, "already among the earlier samples")
    if not len(rows):
        return no_samples()
    integration_s = scenario.settings.schedule.dwell_s
    if timeline is not None:
        rows = _in_dwells(scenario, rows, timeline, found)
    else:
        rows = _screened(scenario, rows, found)
    keeps_rows = not by_dwell if timeline is None else "start_s" in timeline
    if keeps_rows:
        pauses_s = rows.groupby("calibrator")["utc_s"].diff()
        if (pauses_s > 0).any():
            integration_s = min(integration_s, pauses_s[pauses_s > 0].median())
    rows = rows.rename(columns={"power_w": "raw_reading"}).assign(integration_s=integration_s)
    rows = normalised(scenario, rows)
    rows = found.drop(rows, rows["power"].isna(), "no orbit, attitude or pattern data at its time")
    rows = found.on_own_cut(scenario, rows)
    useless = scenario.antenna.across.useless(rows[ANGLES].to_numpy())
    rows = found.drop(rows, useless, "outside the main lobe across the cut")
    rows = rows.assign(looks=1.0)
    if keeps_rows:
        return _every_row(scenario, rows.drop(columns="dwell", errors="ignore"), found)
    if timeline is None:
        rows = rows.assign(dwell=dwells.bundle(rows, integration_s))
    samples = dwells.averaged(_without_spikes(scenario, rows, found))
    return carried.with_raw_columns(scenario, dwells.with_lone_spreads(scenario, samples))


def _without_spikes(scenario: Scenario, rows: pd.DataFrame, found: Measurements) -> pd.DataFrame:
    wild = dwells.spikes(rows, scenario.antenna.noise.gain_db)
    return found.drop(rows, wild, "spike or drop-out within a dwell")


def _every_row(scenario: Scenario, rows: pd.DataFrame, found: Measurements) -> pd.DataFrame:
    if len(rows) <= long_logs.MOST_ROWS:
        spreads = dict.fromkeys([*SPREADS, "spread_s"], 0.0)
        rows = rows.assign(readings=1, **spreads, **carried.provenance(scenario, rows))
        return dwells.with_lone_spreads(scenario, rows)
    rows = rows.assign(dwell=long_logs.runs(scenario.antenna.domain, rows))
    samples = long_logs.merged(_without_spikes(scenario, rows, found))
    found.read_as.append(
        f"The log is long, so neighbouring rows were averaged, into {len(samples):,} samples."
    )
    return carried.with_raw_columns(scenario, samples)


def _with_kind(scenario: Scenario, log: Log, found: Measurements) -> pd.DataFrame:
    kind, noise = levels.Kind[log.quantity], scenario.settings.noise
    subtracts = noise.subtract_receiver_noise or noise.receiver_noise_dbm is not None
    if subtracts and kind in (levels.Kind.cn0, levels.Kind.relative):
        found.warnings.append(
            f"{log.source.name}: no noise is taken off a C/N0 or a relative level"
        )
    return log.rows.assign(raw_kind=np.int8(kind))


def gather(
    scenario: Scenario,
    logs: Logs,
    options: LogOptions,
    timeline: pd.DataFrame | None = None,
    earlier: pd.DataFrame | None = None,
    by_dwell: bool = False,
) -> Measurements:
    """Samples from one log or several, joined to `earlier` ones.

    With a `timeline` (`utc_s`, `calibrator`, `window`), the rows in each dwell are averaged, and
    each row in a whole pass is a sample.
    Without, every row that passes the screens is a sample, unless `by_dwell` bundles them.
    """
    scenario.require_calibrator()
    tables = [logs] if isinstance(logs, str) or not isinstance(logs, Sequence) else logs
    if not tables:
        raise InputError("no power log was given")
    found, readings = Measurements(), []
    if earlier is not None:
        found.carry(scenario, earlier, "the plan's measured samples")
    frequencies_hz = [1e9 * s.pair.calibrator.link.frequency_ghz for s in scenario.screenings]
    for each in tables:
        log = read_log(
            each, scenario.names, scenario.grid.start_s, options, frequencies_hz, aliases(scenario)
        )
        # A copy holds none of the decoded text, which is as large as the file.
        log.source = replace(log.source)
        found.rows += log.total
        found.dropped += log.dropped
        found.sources.append(log.source)
        found.warnings += log.warnings
        found.read_as.append(f"{Path(log.source.name).name}: {log.read_as}")
        if not log.carried:
            readings.append(_with_kind(scenario, log, found))
        else:
            keys = [
                pd.MultiIndex.from_arrays([t["utc_s"].round(3), t["calibrator"]])
                for t in (log.rows, found.samples)
            ]
            new = found.drop(log.rows, keys[0].isin(keys[1]), "already among the earlier samples")
            found.carry(scenario, new, log.source.name)
    if readings:
        found.add(
            _from_readings(
                scenario, pd.concat(readings, ignore_index=True), timeline, by_dwell, found
            )
        )
    found.samples = found.samples.sort_values(
        ["utc_s", "calibrator"], kind="stable", ignore_index=True
    )
    found.unknown_level = levels.unknown_level(scenario, found.samples)
    if found.unknown_level:
        found.samples = levels.scaled_to_peak(found.samples)
    return found


def gather_earlier(scenario: Scenario, logs: Logs, options: LogOptions) -> Measurements:
    """The samples that a new plan is to follow."""
    taken = gather(scenario, logs, options, by_dwell=True)
    if not len(taken.samples):
        headline = f"no measured row can be used: {taken.accounts()}"
        raise no_answer([headline], taken.warnings)
    if len(taken.samples) > limits.MEASURED_SAMPLES:
        raise InputError(
            f"{len(taken.samples):,} samples are measured, and a plan holds "
            f"{limits.MEASURED_SAMPLES:,}. Set schedule.dwell_s, so that the readings in a dwell "
            "are averaged"
        )
    if taken.dropped:
        taken.warnings.append(f"of the measured log, {taken.accounts()}")
    return taken
