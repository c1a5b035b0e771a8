"""The power log that a plan would give for a known pattern."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orbeam.errors import InputError
from orbeam.inputs.columns import ANGLES, stamps, with_shape_stated
from orbeam.inputs.source import Source
from orbeam.measuring.levels import Kind, watts_per_unit
from orbeam.planning.timeline import PlanData
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import SPREAD_PER_DWELL, measure, travel_deg
from orbeam.screening.sampling import receiver_noise_w, samples_at
from orbits.arrays import Floats, Indices, first_true
from reconstruction.antennas import PhasedArray
from reconstruction.arrays import to_db
from reconstruction.error_model import (
    draw_angle_errors_deg,
    draw_persistent_errors,
    draw_readings,
    dwell_mean,
)
from reconstruction.patterns import Pattern
from reconstruction.samples import Samples

# By these a simulated log is told from a real one, which must never be replaced.
LOG_HEADERS = [
    ["time_utc", "calibrator", level, "origin"] for level in ("power_w", "cn0_dbhz", "relative_db")
]
SIMULATED_MARK = "simulated"


@dataclass(repr=False, eq=False)
class SimulationData:
    """`power` is a log, as `power.csv`, and `truth` the pattern behind it, as `truth.csv`."""

    power: pd.DataFrame
    truth: pd.DataFrame
    warnings: list[str]
    sources: list[Source]


class Truth:
    """A pattern from a file, or else random ones of the antenna that the scenario describes."""

    def __init__(
        self,
        scenario: Scenario,
        source: Source | None,
        wanted_set: int | None,
        offset_deg: ArrayLike,
    ) -> None:
        self.scenario, self.pattern = scenario, None
        self.sources, self._wanted_set = [source] if source else [], wanted_set
        self.offset_deg = np.append(np.asarray(offset_deg, dtype=float), 0.0)[:2]
        if not np.isfinite(self.offset_deg).all():
            raise InputError(
                f"the pointing offset is {offset_deg!r}; give one or two angles in degrees"
            )
        if source:
            self.pattern = scenario.read_pattern(source, wanted_set, measured_only=False)
            scenario.antenna.check_fit(self.pattern, f"the truth {source.name}", 0.0)
        elif not scenario.antenna.known:
            raise scenario.source.error(
                "there is no antenna to simulate. Give --truth PATTERN, or describe one with "
                "antenna.array, aperture_m, beamwidth_deg or reference"
            )

    def __reduce__(self) -> tuple[type, tuple[Scenario, Source | None, int | None, Floats]]:
        """A pattern is made of closures, so a worker reads it again."""
        source = self.sources[0] if self.sources else None
        return Truth, (self.scenario, source, self._wanted_set, self.offset_deg)

    def draw(self, rng: np.random.Generator) -> Pattern:
        # An array's errors are stated, so it makes a better truth than a shaken reference.
        known = self.scenario.antenna.known
        arrays = [antenna for antenna in known if isinstance(antenna, PhasedArray)]
        return (self.pattern or (arrays or known)[0].draw(rng)).steered(self.offset_deg)

    def readings(
        self,
        pattern: Pattern,
        samples: Samples,
        angles_deg: Floats,
        rng: np.random.Generator,
        lasting_seed: int,
        spread_deg: Floats | float = 0.0,
    ) -> Floats:
        """Noisy samples, as they are after the off-cut correction.

        Each is the mean over a dwell whose rms travel is `spread_deg`. The errors that outlast a
        plan come from `lasting_seed` alone.
        """
        antenna = self.scenario.antenna
        exact = antenna.domain.toward(pattern, angles_deg)
        if (row := first_true(np.isnan(exact))) is not None:
            raise InputError(
                f"the truth covers {pattern.extent}, but a sample lies at "
                f"{angles_deg[row, 0]:.4g} deg, {angles_deg[row, 1]:.4g} deg off the cut. Narrow "
                "the sector, or give a wider pattern"
            )
        lasting_rng = np.random.default_rng([lasting_seed, 2])
        shift_deg, log_gain = draw_persistent_errors(samples, lasting_rng)
        true_deg = angles_deg + shift_deg + draw_angle_errors_deg(samples, rng)
        power = dwell_mean(lambda at: antenna.domain.toward(pattern, at), true_deg, spread_deg)
        power = np.where(np.isnan(power), exact, power)
        gain = np.nan_to_num(antenna.across.gain(angles_deg), nan=1.0)
        if pattern.shape == "cut":
            # A single cut says nothing of other directions, so the known antenna stands in there.
            power *= np.nan_to_num(antenna.across.gain(true_deg), nan=1.0)
        return draw_readings(samples, power * np.exp(log_gain) / gain, rng, lasting_rng)


def _as_logged(
    scenario: Scenario, power_w: Floats, noise_w: Floats, calibrator: Indices
) -> tuple[str, Floats]:
    """The most that the link can tell of the readings: watts, C/N0, or a relative level.

    In dB, a reading that the noise made negative is empty, as if the receiver had lost it.
    """
    links = [screening.pair.calibrator.link for screening in scenario.screenings]
    if all(link.known.level_from_power for link in links):
        return "power_w", power_w + noise_w
    if all(link.known.level_from_density for link in links):
        per_hz_w = np.array([watts_per_unit(Kind.cn0, link) for link in links])
        return "cn0_dbhz", to_db(power_w / per_hz_w[calibrator])
    return "relative_db", to_db(power_w)


def simulate_log(planned: PlanData, maker: Truth, seed: int) -> SimulationData:
    """A reading for each dwell (its mean) or step of a pass, under the truth's own scenario."""
    scenario = maker.scenario
    pattern = maker.draw(np.random.default_rng(seed))
    expected = planned.readings
    utc_s, calibrator, window = (
        expected[name].to_numpy() for name in ("utc_s", "calibrator", "window")
    )
    samples = samples_at(scenario, utc_s, calibrator, window)
    angles_deg = measure(scenario, utc_s, calibrator, lambda look: look.angles_deg)
    spread_s = np.full(len(utc_s), scenario.settings.schedule.dwell_s * SPREAD_PER_DWELL)
    spread_deg = np.nan_to_num(travel_deg(scenario, utc_s, calibrator, spread_s)[1])
    # A re-planned campaign must not repeat the noise of the first.
    rng = np.random.default_rng([seed, 1, len(planned.earlier)])
    power_w = maker.readings(pattern, samples, angles_deg, rng, seed, spread_deg)
    power_w *= np.nan_to_num(scenario.antenna.across.gain(angles_deg), nan=1.0)
    power_w *= measure(scenario, utc_s, calibrator, lambda look: look.peak_power_w)
    noise_w = np.array(
        [receiver_noise_w(scenario, s.pair.calibrator.link) for s in scenario.screenings]
    )
    column, readings = _as_logged(scenario, power_w, noise_w[calibrator], calibrator)
    log = pd.DataFrame(
        {"time_utc": stamps(utc_s), "calibrator": [scenario.names[i] for i in calibrator]}
    )
    log = log.assign(**{column: readings}, origin=SIMULATED_MARK)

    domain = scenario.antenna.domain
    power = domain.profile(pattern, domain.grid)
    table = pd.DataFrame(domain.grid, columns=ANGLES[: domain.dims])
    table = table.assign(power=power, gain_dbi=scenario.peak_gain_dbi + to_db(power))
    table = with_shape_stated(table, domain)
    warnings = list(pattern.notes)
    if np.isnan(power).any():
        warnings.append(f"the truth covers {pattern.extent}; beyond that, truth.csv is empty")
    return SimulationData(
        log, table, warnings, [*planned.sources, *scenario.inputs, *maker.sources]
    )
