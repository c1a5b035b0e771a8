"""When a calibrator can take readings if the target may turn toward it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from orbeam.errors import NoAnswerError
from orbeam.scenario.scenario import Scenario
from orbeam.screening.opportunities import passing_epochs
from orbeam.screening.rejections import explain
from orbits import screens
from orbits.arrays import Floats, unit
from orbits.census import take_census
from orbits.geometry import Pair
from orbits.trajectory import Span, overlap, uncovered
from orbits.windows import Screening, run_numbers
from reconstruction.directions import to_polar_deg

# A spline through the line of sight at this step follows a low pass to a millionth of a degree.
# Contacts that last for hours move more slowly, and get no more than so many knots.
_KNOT_S, _FEWEST_KNOTS, _MOST_KNOTS = 1.0, 8, 20_000


@dataclass(frozen=True)
class Contact:
    """Readings may be taken from epoch `first` to `last`, and the target may turn within `free_s`.

    Times in a scan count seconds from the campaign's start, which keeps their differences exact.
    """

    scenario: Scenario
    calibrator: int
    first: int
    last: int
    free_s: Span

    @cached_property
    def _spline(self) -> "scipy.interpolate.CubicSpline":
        grid, half_s = self.scenario.grid, self.scenario.settings.schedule.dwell_s / 2
        start_s, end_s = self.first * grid.step_s - half_s, self.last * grid.step_s + half_s
        knots = int(np.clip(math.ceil((end_s - start_s) / _KNOT_S), _FEWEST_KNOTS, _MOST_KNOTS))
        times_s = np.linspace(start_s, end_s, knots + 1)
        pair: Pair = self.scenario.screenings[self.calibrator].pair
        sight = unit(pair.look(grid.start_s + times_s).sight_antenna_km)
        known = np.isfinite(sight).all(axis=1)
        return scipy.interpolate.CubicSpline(times_s[known], sight[known])

    def sight(self, times_s: Floats) -> Floats:
        """Unit vectors to the calibrator in the antenna's axes, were the target not to turn."""
        return self._spline(times_s)


def _whatever_the_aim(scenario: Scenario, screening: Screening) -> Screening:
    kept = [s for s in screening.screens if not isinstance(s, screens.AngleScreen | screens.Smear)]
    # The calibrator tracks between the readings too, however short they are.
    rate = scenario.settings.schedule.max_slew_deg_s
    if rate and not screening.pair.calibrator.antenna:
        kept = [s for s in kept if not isinstance(s, screens.TrackingRate)]
        kept.append(screens.TrackingRate(high=rate))
    return Screening(screening.pair, kept, screening.grid, screening.dwell_s)


class Sightings:
    """The epochs that pass every screen but those on the direction in the beam."""

    def __init__(self, scenario: Scenario, progress: bool) -> None:
        self.scenario = scenario
        screenings = [_whatever_the_aim(scenario, each) for each in scenario.screenings]
        passing = passing_epochs(scenario, progress, screenings)
        whole = [found.take(found.dwell_passes) for found in passing]
        self._epochs = [found.epoch for found in whole]
        self._cone_deg = [to_polar_deg(found.angles_deg)[0] for found in whole]
        if not any(map(len, self._epochs)):
            lines = ["no calibrator can take a reading, however the target turns."]
            for name, screening in zip(scenario.names, screenings, strict=True):
                lines += explain(name, take_census(screening), None)
            raise NoAnswerError("\n".join(lines))

    @property
    def nearest_deg(self) -> float:
        """The least angle between a calibrator and the boresight of the unturned target."""
        return float(np.concatenate(self._cone_deg).min())

    def _free_spans_s(self, blackouts: list[Span]) -> list[Span]:
        """Outside the blackouts, where the target's orbit and attitude are known."""
        target, grid = self.scenario.target, self.scenario.grid
        campaign = grid.start_s, grid.end_s
        free = overlap(
            target.trajectory.valid_spans(*campaign), target.attitude.valid_spans(*campaign)
        )
        for blackout in overlap(blackouts, [campaign]):
            free = overlap(free, uncovered([blackout], *campaign))
        return [(start_s - grid.start_s, end_s - grid.start_s) for start_s, end_s in free]

    def contacts(self, within_deg: float, blackouts: list[Span]) -> list[Contact]:
        """In the order of their starts, while the calibrator is so near the unturned boresight."""
        step_s, found = self.scenario.grid.step_s, []
        for start_s, end_s in self._free_spans_s(blackouts):
            for index, epochs in enumerate(self._epochs):
                rows = slice(*np.searchsorted(epochs, [start_s / step_s, end_s / step_s]))
                near = epochs[rows][self._cone_deg[index][rows] <= within_deg]
                for run in np.split(near, np.flatnonzero(np.diff(run_numbers(near))) + 1):
                    if len(run) > 1:
                        ends = int(run[0]), int(run[-1])
                        found.append(Contact(self.scenario, index, *ends, (start_s, end_s)))
        return sorted(found, key=lambda contact: contact.first)
