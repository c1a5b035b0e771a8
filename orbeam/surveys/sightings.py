"""A quick look at a trial orbit: a fair sample of its useful epochs, and about how near it comes.

An optimiser tries thousands of orbits, and a formation may be in the beam at every epoch. So the
line of sight is interpolated between a few nodes, and only the epochs that it suggests are tested.
What is returned does pass every screen; a few epochs that pass may be missed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from orbeam.planning.rules import in_blackout
from orbeam.scenario.scenario import Scenario
from orbeam.screening.sampling import noise_floor
from orbeam.surveys.rating import Offer, offered_samples, sample_budget
from orbits import screens
from orbits.arrays import Floats, Indices, Mask, nearest_on_segment, norm, rotate
from orbits.constants import GOLDEN_SHARE
from orbits.geometry import Look, angles_deg
from orbits.grid import EpochGrid
from orbits.trajectory import Trajectory
from orbits.windows import Screening

# A cubic through this many nodes an orbit is good to some 1e-5 of the distance between the two.
_NODES_PER_ORBIT = 48
# A span is cut into this many at each level, and no more spans than this are followed.
_SPLIT, _MOST_SPANS = 8, 250
# A path between two nodes is no more than this much longer than its chord.
_PATH_OVER_CHORD = 1.2
# Candidates for each sample that is wanted. More of them gain a plan about a tenth of a dB.
_CANDIDATES_PER_SAMPLE = 6
# The nearest approach is sought in so many of the spans between nodes.
_NEAR_SPANS = 12
_OFF_CUT_DEG = np.geomspace(1e-3, 90, 600)


#: The line of sight in antenna axes at some times, of any shape; in km.
_Path = Callable[[Floats], Floats]


class Sighting(NamedTuple):
    """`miss_deg` is how far the line of sight stays from the beam, if the `offer` is None."""

    offer: Offer | None
    nearest_km: float
    miss_deg: float


def useful_off_cut_deg(scenario: Scenario) -> float:
    """How far off a cut a sample may lie: within the screens, and within the main lobe."""
    limits = scenario.settings.screening
    beyond = scenario.antenna.across.beyond(np.column_stack([0 * _OFF_CUT_DEG, _OFF_CUT_DEG]))
    lobe_deg = float(_OFF_CUT_DEG[~beyond].max(initial=_OFF_CUT_DEG[0]))
    return min(lobe_deg, limits.max_off_cut_deg or 90.0, limits.max_cone_deg or 90.0)


def _scattered(count: int, most: int) -> Indices:
    """At most so many of `count` rows, at uneven steps so that no period can alias them."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * GOLDEN_SHARE % 1 * count).astype(int))


class Lookout:
    """One target and one grid. `scenario` gives the screens, and its calibrator the hardware."""

    def __init__(self, scenario: Scenario, grid: EpochGrid, period_s: float, frame: str) -> None:
        self.scenario, self.grid, self.frame = scenario, grid, frame
        self._wanted = _CANDIDATES_PER_SAMPLE * sample_budget(scenario)
        count = max(math.ceil(_NODES_PER_ORBIT * (grid.end_s - grid.start_s) / period_s), 8)
        nodes_s = np.linspace(grid.start_s, grid.end_s, count + 1)
        target_km, target_km_s = scenario.target.trajectory.states(nodes_s, frame)
        body = scenario.target.attitude.axes(nodes_s, frame, target_km, target_km_s)
        known = np.isfinite(body).all(axis=(1, 2)) & np.isfinite(target_km).all(axis=1)
        #: The nodes at which the target is known, with its position and its antenna's axes.
        self.nodes_s, self._target_km = nodes_s[known], target_km[known]
        self._antenna = scenario.target.antenna_axes @ body[known]
        all_screens = scenario.screenings[0].screens
        self._wedges = [each for each in all_screens if isinstance(each, screens.AngleScreen)]
        if scenario.antenna.across.antenna:
            off_cut_deg = useful_off_cut_deg(scenario)
            self._wedges.append(screens.OffCut(-off_cut_deg, off_cut_deg))
        self._range = next(each for each in all_screens if isinstance(each, screens.Range))

    def _outside_km(self, sight_km: Floats) -> Floats:
        """A lower bound on the distance to where the angles and the range pass; (n, 3) to (n,)."""
        range_km = norm(sight_km)
        outside_km = np.maximum(range_km - self._range.high, self._range.low - range_km).clip(0)
        for wedge in self._wedges:
            outside_km = np.maximum(outside_km, wedge.distance_km(sight_km))
        return outside_km

    def _may_pass(self, sight_km: Floats) -> Mask:
        """For rows of knots (m, k + 1, 3), the spans between them, (m, k), that may be inside."""
        outside_km = self._outside_km(sight_km.reshape(-1, 3)).reshape(sight_km.shape[:2])
        length_km = _PATH_OVER_CHORD * norm(np.diff(sight_km, axis=1))
        return outside_km[:, :-1] + outside_km[:, 1:] <= length_km

    def _likely_epochs(self, sight: _Path, at_nodes_km: Floats) -> Indices:
        grid, may_pass = self.grid, self._may_pass(at_nodes_km[None])[0]
        start_s, length_s = self.nodes_s[:-1][may_pass], float(np.diff(self.nodes_s).min())
        while length_s > _SPLIT * grid.step_s and len(start_s):
            start_s = start_s[_scattered(len(start_s), _MOST_SPANS)]
            length_s /= _SPLIT
            knots_s = start_s[:, None] + length_s * np.arange(_SPLIT + 1)
            start_s = knots_s[:, :-1][self._may_pass(sight(knots_s))]
        start_s = start_s[_scattered(len(start_s), max(2 * _MOST_SPANS, self._wanted))]
        first = np.ceil((start_s - grid.start_s) / grid.step_s).astype(int)
        epoch = np.unique(first[:, None] + np.arange(math.ceil(length_s / grid.step_s) + 1))
        epoch = epoch[epoch < grid.count]
        epoch = epoch[~in_blackout(self.scenario, grid.times_s(epoch))]
        sight_km = sight(grid.times_s(epoch))
        inside = np.flatnonzero(self._outside_km(sight_km) == 0)
        # Evenly by rank along the cut, which keeps both ends of what is covered.
        inside = inside[np.argsort(angles_deg(sight_km[inside])[:, 0], kind="stable")]
        ranks = np.linspace(0, len(inside) - 1, min(len(inside), self._wanted)).round().astype(int)
        return np.sort(epoch[inside[ranks]])

    def _nearest_km(self, sight: _Path, at_nodes_km: Floats) -> float:
        chord_km = nearest_on_segment(at_nodes_km[:-1], np.diff(at_nodes_km, axis=0))
        near = np.argsort(chord_km)[:_NEAR_SPANS]
        knots_km = sight(np.linspace(self.nodes_s[near], self.nodes_s[near + 1], 4 * _SPLIT + 1))
        return float(nearest_on_segment(knots_km[:-1], np.diff(knots_km, axis=0)).min())

    def _offer(self, screening: Screening, utc_s: Floats) -> Offer | None:
        """A dwell is tested at its middle and at both ends."""
        scenario, grid, half_s = self.scenario, self.grid, screening.dwell_s / 2
        look: Look = screening.pair.look(utc_s)
        passes = screens.first_failure(screening.screens, look) < 0
        passes &= (utc_s - half_s >= grid.start_s) & (utc_s + half_s <= grid.end_s)
        ends = [look.later(-half_s), look.later(half_s)] if half_s else []
        for end in ends:
            passes &= screens.first_failure(screening.instant_screens, end) < 0
        if not passes.any():
            return None
        pointing = np.zeros((len(utc_s), 2, 3))
        if scenario.settings.schedule.max_slew_deg_s and not screening.pair.calibrator.antenna:
            pointing = np.stack([end.pointing for end in ends or [look, look]], axis=1)
        link = screening.pair.calibrator.link
        floor = noise_floor(scenario, link, look.peak_power_w, screening.dwell_s, look.match.share)
        # Thinned epochs show no windows, so each quarter of an orbit stands for one.
        node = np.searchsorted(self.nodes_s, utc_s[passes])
        window = np.unique(node // (_NODES_PER_ORBIT // 4), return_inverse=True)[1]
        directions_deg = look.angles_deg[passes]
        samples = offered_samples(
            scenario, directions_deg, floor[passes], look.range_km[passes], window
        )
        return Offer(samples, utc_s[passes], directions_deg, pointing[passes])

    def sighting(self, screening: Screening) -> Sighting:
        path = screening.pair.calibrator.trajectory
        assert isinstance(path, Trajectory)
        sight_km = path.states(self.nodes_s, self.frame)[0] - self._target_km
        if len(sight_km) < 2 or not np.isfinite(sight_km).all():
            return Sighting(None, 0.0, 180.0)
        at_nodes_km = rotate(self._antenna, sight_km)
        sight = scipy.interpolate.CubicSpline(self.nodes_s, at_nodes_km)
        epoch = self._likely_epochs(sight, at_nodes_km)
        offer = self._offer(screening, self.grid.times_s(epoch)) if len(epoch) else None
        miss_deg = 0.0
        if offer is None:
            shares = self._outside_km(at_nodes_km) / np.maximum(norm(at_nodes_km), 1e-9)
            miss_deg = min(math.degrees(shares.min()), 180.0)
        return Sighting(offer, self._nearest_km(sight, at_nodes_km), miss_deg)
