"""From geometry and link to the samples that the reconstruction engine takes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orbeam.inputs.columns import ANGLES, SPREADS
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import measure
from orbeam.screening.persistent import with_instants
from orbits.arrays import Floats, Indices
from orbits.geometry import Look
from orbits.link import Link
from reconstruction.arrays import to_db
from reconstruction.receiver import as_logged
from reconstruction.samples import Samples

#: Noise of a thousand times the peak, with which no plan would choose a sample.
WORTHLESS_FLOOR = 1e3
#: 40 dB below the peak, where the link does not tell. A fit finds more if there is more.
USUAL_FLOOR = 1e-4
# No real null is deeper than 60 dB.
_DEEPEST_NULL = 1e-6


def noise_floor(
    scenario: Scenario,
    link: Link,
    peak_power_w: Floats,
    integration_s: float,
    matched: Floats | float = 1.0,
) -> Floats:
    """As a share of the nominal peak: the scenario's, or else by the radiometer equation.

    `matched` is the share that the polarisations pass, which `peak_power_w` already holds.
    """
    floor = scenario.settings.noise.floor
    if floor is None and link.known.nominal_density:
        return link.radiometer_noise_w(integration_s) / peak_power_w
    return np.full(len(peak_power_w), USUAL_FLOOR if floor is None else floor) / np.maximum(
        matched, 1e-30
    )


def receiver_noise_w(scenario: Scenario, link: Link) -> float:
    """The mean noise power that the log holds on top of the signal."""
    noise = scenario.settings.noise
    if noise.receiver_noise_dbm is not None:
        return 1e-3 * 10 ** (noise.receiver_noise_dbm / 10)
    return link.noise_w if noise.subtract_receiver_noise else 0.0


def planned_samples(
    scenario: Scenario,
    angles_deg: Floats,
    floor: Floats,
    range_km: Floats,
    window: Indices,
    calibrator: Indices | int = 0,
) -> Samples:
    """Samples still to be taken. One whose off-cut angle can't be corrected is worth nothing."""
    antenna = scenario.antenna
    floor = np.nan_to_num(floor / antenna.across.gain(angles_deg), nan=WORTHLESS_FLOOR)
    floor[antenna.across.useless(angles_deg)] = WORTHLESS_FLOOR
    return Samples.at(
        antenna.domain.points(angles_deg),
        floor,
        antenna.noise,
        range_km=range_km,
        window=window,
        calibrator=calibrator,
    )


def samples_at(scenario: Scenario, utc_s: Floats, calibrator: Indices, window: Indices) -> Samples:
    """Samples planned at some times."""
    dwell_s = scenario.settings.schedule.dwell_s

    def columns(look: Look) -> Floats:
        floor = noise_floor(
            scenario, look.pair.calibrator.link, look.peak_power_w, dwell_s, look.match.share
        )
        return np.column_stack([floor, look.range_km, look.angles_deg])

    floor, range_km, *angles_deg = measure(scenario, utc_s, calibrator, columns).T
    directions_deg = np.column_stack(angles_deg)
    samples = planned_samples(scenario, directions_deg, floor, range_km, window, calibrator)
    return with_instants(scenario, samples, utc_s, directions_deg)


def measured_samples(scenario: Scenario, frame: pd.DataFrame) -> Samples:
    """From the columns of `samples.csv`, with `calibrator` as an index."""
    domain = scenario.antenna.domain
    angles_deg, spread_deg = frame[ANGLES].to_numpy(float), frame[SPREADS].to_numpy(float)
    samples = Samples.at(
        domain.points(angles_deg),
        frame["floor"].to_numpy(float),
        scenario.antenna.noise,
        power=frame["power"].to_numpy(float),
        range_km=frame["range_km"].to_numpy(float),
        window=np.unique(frame["window"].to_numpy(), return_inverse=True)[1],
        calibrator=frame["calibrator"].to_numpy(int),
        spread_deg=(domain.points(angles_deg + spread_deg) - domain.points(angles_deg - spread_deg))
        / 2,
    )
    samples = replace(samples, looks=frame["looks"].fillna(1.0).to_numpy(float))
    raw, noise = frame["raw_reading"].to_numpy(float), scenario.settings.noise
    is_exact = np.isfinite(raw) & (frame["readings"].to_numpy() == 1)
    is_exact &= not noise.subtract_receiver_noise and noise.receiver_noise_dbm is None
    raw = np.where(np.isfinite(raw), raw, samples.power)
    samples = as_logged(samples, raw, frame["clipped"].to_numpy(bool), is_exact)
    return with_instants(scenario, samples, frame["utc_s"].to_numpy(float), angles_deg)


def pattern_margin_db(scenario: Scenario, angles_deg: Floats, margin_db: Floats) -> Floats:
    """The margin in each sample's own direction, by the antenna's description; else NaN."""
    antenna = scenario.antenna
    if not antenna.known or not len(angles_deg):
        return np.full(len(margin_db), np.nan)
    power = antenna.domain.toward(antenna.known[0].nominal(), angles_deg)
    return margin_db + to_db(np.maximum(power, _DEEPEST_NULL))
