"""`simulate`: the power log that a plan would give for a known pattern."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orbeam.errors import InputError
from orbeam.exports.files import csv_text, write_files
from orbeam.inputs.source import PathName, Source
from orbeam.plan_file import plan_or_scenario
from orbeam.plans import Plan
from orbeam.sampling import ANGLES, measure, receiver_noise_w, samples_at
from orbeam.scenario import Scenario
from orbits.arrays import Array
from reconstruction.arrays import to_db
from reconstruction.patterns import Pattern
from reconstruction.samples import Samples

_MARK = "simulated"


@dataclass(repr=False, eq=False)
class Simulation:
    """`power` is a log, as `power.csv`, and `truth` the pattern behind it, as `truth.csv`."""

    power: pd.DataFrame
    truth: pd.DataFrame
    warnings: list[str]
    sources: list[Source]

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.power)} readings>"

    def save(self, folder: PathName) -> list[Path]:
        """Write `power.csv` and `truth.csv`. A `power.csv` of real readings is never replaced."""
        log = Path(folder) / "power.csv"
        if log.is_file() and _MARK not in Source.read(log).text[:300]:
            raise InputError(
                f"{log} is not a simulated log, and would be lost. Choose another folder"
            )
        files = {"power.csv": csv_text(self.power), "truth.csv": csv_text(self.truth)}
        return write_files(folder, files, self.sources)


class Truth:
    """A pattern from a file, or else random ones of the antenna that the scenario describes."""

    def __init__(
        self, scenario: Scenario, source: Source | None, wanted_set: int | None, offset_deg: Any
    ) -> None:
        self.scenario, self.pattern = scenario, None
        self.offset_deg = np.append(np.asarray(offset_deg, dtype=float), 0.0)[:2]
        if not np.isfinite(self.offset_deg).all():
            raise InputError(
                f"the pointing offset is {offset_deg}; give one or two angles in degrees"
            )
        if source:
            self.pattern = scenario.read_pattern(source, wanted_set)
            scenario.antenna.check_fit(self.pattern, f"the truth {source.name}", 0.0)
        elif not scenario.antenna.known:
            raise scenario.source.error(
                "there is no antenna to simulate. Give --truth PATTERN, or describe one with "
                "antenna.array, aperture_m or reference"
            )

    def draw(self, rng: np.random.Generator) -> Pattern:
        # An array's errors are stated, so it makes a better truth than a shaken reference.
        known = sorted(self.scenario.antenna.known, key=lambda antenna: antenna.name != "array")
        return (self.pattern or known[0].draw(rng)).steered(self.offset_deg)

    def readings(
        self, pattern: Pattern, samples: Samples, angles_deg: Array, rng: np.random.Generator
    ) -> Array:
        """Noisy samples, as they are after the off-cut correction."""
        antenna = self.scenario.antenna
        exact = antenna.domain.toward(pattern, angles_deg)
        for row in np.flatnonzero(np.isnan(exact))[:1]:
            raise InputError(
                f"the truth covers {pattern.extent}, but a sample lies at "
                f"{angles_deg[row, 0]:.4g} deg, {angles_deg[row, 1]:.4g} deg off the cut. Narrow "
                "the sector, or give a wider pattern"
            )
        power = antenna.domain.toward(pattern, angles_deg + samples.angle_errors_deg(rng))
        power = np.where(np.isnan(power), exact, power)
        # A single cut says nothing of other directions, so the reference stands in there.
        gain = (
            1.0
            if pattern.shape == "cut"
            else np.nan_to_num(antenna.off_cut_gain(angles_deg), nan=1.0)
        )
        return samples.with_noise(power / gain, rng)


def simulate(
    plan: Plan | PathName,
    truth: PathName | None = None,
    seed: int = 0,
    *,
    truth_set: int | None = None,
    pointing_offset_deg: float | tuple[float, float] = 0.0,
    overrides: Mapping[str, Any] | None = None,
) -> Simulation:
    """A reading at the middle of each dwell, with every source of noise that the scenario states.

    Without a `truth` file the pattern is drawn at random from the scenario's antenna. One seed
    gives one pattern, whatever the plan. `pointing_offset_deg` steers the true beam.
    """
    planned, scenario = plan_or_scenario(plan, overrides or {})
    if planned is None:
        raise scenario.source.error(
            "this is a scenario; run `orbeam plan` on it, and give its plan.json"
        )
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must not be negative")
    source = Source.read(truth) if truth is not None else None
    maker = Truth(scenario, source, truth_set, pointing_offset_deg)
    pattern = maker.draw(np.random.default_rng(seed))
    utc_s, calibrator, window = (
        planned.dwells[name].to_numpy() for name in ("utc_s", "calibrator", "window")
    )
    samples = samples_at(scenario, utc_s, calibrator, window)
    angles_deg = measure(scenario, utc_s, calibrator, lambda look: look.angles_deg)
    # A re-planned campaign must not repeat the noise of the first.
    rng = np.random.default_rng([seed, 1, len(planned.earlier)])
    power_w = maker.readings(pattern, samples, angles_deg, rng)
    power_w *= np.nan_to_num(scenario.antenna.off_cut_gain(angles_deg), nan=1.0)
    power_w *= measure(scenario, utc_s, calibrator, lambda look: look.peak_power_w)
    noise_w = np.array(
        [receiver_noise_w(scenario, s.pair.receiver.link) for s in scenario.screenings]
    )
    log = planned.timeline[["time_utc", "calibrator"]].assign(
        power_w=power_w + noise_w[calibrator], origin=_MARK
    )

    domain = scenario.antenna.domain
    power = domain.profile(pattern, domain.grid)
    table = pd.DataFrame(domain.grid, columns=ANGLES[: domain.dims])
    table = table.assign(power=power, gain_dbi=scenario.link.tx_gain_dbi + to_db(power))
    warnings = list(pattern.notes)
    if np.isnan(power).any():
        warnings.append(f"the truth covers {pattern.extent}; beyond that, truth.csv is empty")
    return Simulation(
        log, table, warnings, [*planned.sources, *scenario.inputs, *filter(None, [source])]
    )
