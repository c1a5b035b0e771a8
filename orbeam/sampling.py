"""From geometry and link to the samples that the reconstruction engine takes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from orbeam.scenario import Scenario
from orbits.arrays import Array
from orbits.geometry import Look
from orbits.link import Link
from orbits.screens import first_failure
from orbits.timescales import to_datetime64
from orbits.windows import batches
from reconstruction.samples import Samples

ANGLES = ["angle_deg", "off_cut_deg"]
SPREADS = ["spread_angle_deg", "spread_off_cut_deg"]


def stamps(utc_s: Array) -> pd.DatetimeIndex:
    """UTC timestamps; NaN gives NaT."""
    utc_s = np.asarray(utc_s, dtype=float)
    times = pd.DatetimeIndex(to_datetime64(np.nan_to_num(utc_s)), tz="UTC")
    return times.where(~np.isnan(utc_s)) if np.isnan(utc_s).any() else times


def seconds(times: pd.Series) -> Array:
    return times.to_numpy("datetime64[us]").astype("int64") / 1e6


def measure(
    scenario: Scenario, utc_s: Array, calibrator: Array, quantity: Callable[[Look], Array]
) -> Array:
    """A quantity of the line of sight at each time, toward each row's own calibrator."""
    rows, values = [], []
    for index, screening in enumerate(scenario.screenings):
        mine = np.flatnonzero(calibrator == index)
        rows.append(mine)
        values += [quantity(screening.pair.look(utc_s[mine[part]])) for part in batches(len(mine))]
    return np.concatenate(values)[np.argsort(np.concatenate(rows))]


def window_numbers(scenario: Scenario, utc_s: Array, calibrator: Array) -> Array:
    """Number the windows of ordered times, keeping those of different calibrators apart."""
    window = np.zeros(len(utc_s), dtype=int)
    for index, screening in enumerate(scenario.screenings):
        mine = calibrator == index
        window[mine] = window.max(initial=0) + 1 + screening.window_numbers(utc_s[mine])
    return window


def screen_failures(scenario: Scenario, utc_s: Array, calibrator: Array) -> Array:
    """The name of the first screen that each row fails, or an empty string."""
    names = np.full(len(utc_s), "", dtype=object)
    for index, screening in enumerate(scenario.screenings):
        mine, screens = np.flatnonzero(calibrator == index), screening.instant_screens
        labels = np.array([*(screen.name for screen in screens), ""], dtype=object)
        for part in batches(len(mine)):
            look = screening.pair.look(utc_s[mine[part]])
            names[mine[part]] = labels[first_failure(screens, look)]
    return names


def noise_floor(scenario: Scenario, link: Link, peak_power_w: Array, integration_s: float) -> Array:
    """As a share of the nominal peak: the scenario's, or else by the radiometer equation."""
    floor = scenario.settings.noise.floor
    if floor is None:
        return link.radiometer_noise_w(integration_s) / peak_power_w
    return np.full(len(peak_power_w), floor)


def receiver_noise_w(scenario: Scenario, link: Link) -> float:
    """The mean noise power that the log holds on top of the signal."""
    noise = scenario.settings.noise
    if noise.receiver_noise_dbm is not None:
        return 1e-3 * 10 ** (noise.receiver_noise_dbm / 10)
    return link.noise_w if noise.subtract_receiver_noise else 0.0


def planned_samples(scenario: Scenario, angles_deg: Array, floor: Array, **known: Array) -> Samples:
    """Samples still to be taken. One whose off-cut angle can't be corrected is worth nothing."""
    antenna = scenario.antenna
    floor = np.nan_to_num(floor / antenna.off_cut_gain(angles_deg), nan=1e3)
    return Samples.at(antenna.domain.points(angles_deg), floor, antenna.noise, **known)


def samples_at(scenario: Scenario, utc_s: Array, calibrator: Array, window: Array) -> Samples:
    """Samples planned at some times."""
    dwell_s = scenario.settings.schedule.dwell_s

    def columns(look: Look) -> Array:
        floor = noise_floor(scenario, look.pair.receiver.link, look.peak_power_w, dwell_s)
        return np.column_stack([look.angles_deg, floor, look.range_km])

    table = measure(scenario, utc_s, calibrator, columns)
    return planned_samples(
        scenario,
        table[:, :2],
        table[:, 2],
        range_km=table[:, 3],
        window=window,
        calibrator=calibrator,
    )


def measured_samples(scenario: Scenario, frame: pd.DataFrame) -> Samples:
    """From the columns of `samples.csv`, with `calibrator` as an index."""
    domain = scenario.antenna.domain
    angles_deg, spread_deg = frame[ANGLES].to_numpy(float), frame[SPREADS].to_numpy(float)
    return Samples(
        points=domain.points(angles_deg),
        power=frame["power"].to_numpy(float),
        floor=frame["floor"].to_numpy(float),
        range_km=frame["range_km"].to_numpy(float),
        window=np.unique(frame["window"].to_numpy(), return_inverse=True)[1],
        calibrator=frame["calibrator"].to_numpy(int),
        spread_deg=(domain.points(angles_deg + spread_deg) - domain.points(angles_deg - spread_deg))
        / 2,
        noise=scenario.antenna.noise,
    )
