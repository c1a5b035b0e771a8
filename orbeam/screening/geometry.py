"""The line of sight for rows that each have their own time and calibrator."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbeam.inputs.columns import ANGLES
from orbeam.scenario.scenario import Scenario
from orbits.arrays import Floats, Indices, angle_between_deg
from orbits.geometry import Look
from orbits.screens import first_failure
from orbits.windows import batches
from reconstruction.instants import turned_deg

Column = TypeVar("Column", bound=np.generic)

#: The rms distance of a dwell's instants from its middle, over its length.
SPREAD_PER_DWELL = 12**-0.5
_TIMELINE_GEOMETRY = [
    "cone_deg",
    "range_km",
    "margin_db",
    "doppler_hz",
    "angle_rate_deg_s",
    "rx_azimuth_deg",
    "rx_elevation_deg",
]


def measure(
    scenario: Scenario,
    utc_s: Floats,
    calibrator: Indices,
    quantity: Callable[[Look], NDArray[Column]],
) -> NDArray[Column]:
    """A quantity of the line of sight at each time, toward each row's own calibrator."""
    rows, values = [], []
    for index, screening in enumerate(scenario.screenings):
        mine = np.flatnonzero(calibrator == index)
        rows.append(mine)
        values += [quantity(screening.pair.look(utc_s[mine[part]])) for part in batches(len(mine))]
    return np.concatenate(values)[np.argsort(np.concatenate(rows))]


def travel_deg(
    scenario: Scenario, utc_s: Floats, calibrator: Indices, spread_s: Floats
) -> tuple[Floats, Floats]:
    """A dwell's mean direction and rms travel, each (n, 2), from `spread_s` either side of it."""
    before, after = (
        measure(scenario, times_s, calibrator, lambda look: look.angles_deg)
        for times_s in (utc_s - spread_s, utc_s + spread_s)
    )
    spread_deg = turned_deg(after, before) / 2
    mean_deg = turned_deg(before + spread_deg, np.zeros(2))
    spread_deg[spread_deg[:, 0] < 0] *= -1
    return mean_deg, spread_deg


def window_numbers(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> Indices:
    """Number the windows of ordered times, keeping those of different calibrators apart."""
    window = np.zeros(len(utc_s), dtype=int)
    for index, screening in enumerate(scenario.screenings):
        mine = calibrator == index
        window[mine] = window.max(initial=0) + 1 + screening.window_numbers(utc_s[mine])
    return window


def screen_failures(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> NDArray[np.object_]:
    """The name of the first screen that each row fails, or an empty string."""
    names = np.full(len(utc_s), "", dtype=object)
    for index, screening in enumerate(scenario.screenings):
        mine, screens = np.flatnonzero(calibrator == index), screening.instant_screens
        labels = np.array([*(screen.name for screen in screens), ""], dtype=object)
        for part in batches(len(mine)):
            look = screening.pair.look(utc_s[mine[part]])
            names[mine[part]] = labels[first_failure(screens, look)]
    return names


def geometry_frame(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> pd.DataFrame:
    names = list(_TIMELINE_GEOMETRY)
    if scenario.settings.target.site:
        names += ["target_azimuth_deg", "target_elevation_deg"]

    def columns(look: Look) -> Floats:
        return np.column_stack([look.angles_deg, *(getattr(look, name) for name in names)])

    return pd.DataFrame(measure(scenario, utc_s, calibrator, columns), columns=ANGLES + names)


def angles_moved(
    before: Scenario, after: Scenario, samples: pd.DataFrame
) -> dict[str, float] | None:
    """How far the samples moved in the antenna's frame; None if none could."""
    samples = samples[~samples["held"]]
    utc_s, calibrator = samples["utc_s"].to_numpy(), samples["calibrator"].to_numpy()
    old, new = (
        measure(s, utc_s, calibrator, lambda look: look.sight_antenna_km) for s in (before, after)
    )
    moved_deg = angle_between_deg(old, new)
    moved_deg = moved_deg[np.isfinite(moved_deg)]
    if not len(moved_deg):
        return None
    return {"rms": float(np.sqrt(np.mean(moved_deg**2))), "max": float(moved_deg.max())}
