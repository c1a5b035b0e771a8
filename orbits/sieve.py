"""Discard the spans of time that provably fail the screens, without looking inside them.

A path whose acceleration stays below A keeps within A h^2 / 8 of its chord over a span h.
The limits below hold for anything in free flight above the Earth's surface, or at rest on it,
so no orbit needs a case of its own. `docs/method.md` derives them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbits.arrays import Array, expand_ranges, nearest_on_segment, norm, rotate
from orbits.attitude import Attitude, Lvlh, YawSteering
from orbits.constants import EARTH_MU_KM3_S2, EARTH_RADIUS_KM
from orbits.fleet import Fleet, members
from orbits.geometry import Pair
from orbits.grid import EpochGrid
from orbits.screens import AngleScreen, Clearance, Cone, Elevation, Margin, Range, Screen
from orbits.trajectory import Span, overlap

_LONGEST_SPAN_S = 1100.0
_CHUNK_STATES = 2**20
# For both bodies: J2, drag, and SGP4's own inconsistency while `Sgp4Orbit` calls it sound.
_PERTURBATION_KM_S2 = 8e-4
_ACCELERATION_KM_S2 = 2 * EARTH_MU_KM3_S2 / EARTH_RADIUS_KM**2 + _PERTURBATION_KM_S2
# Within this range, the line between two satellites stays above 0.9 Earth radii.
_CLOSE_KM = 5500.0
_GRADIENT_S2 = 2 * EARTH_MU_KM3_S2 / (0.9 * EARTH_RADIUS_KM) ** 3
_SPEED_KM_S = 1.05 * np.sqrt(2 * EARTH_MU_KM3_S2 / EARTH_RADIUS_KM)
_TURN_RAD_S = _SPEED_KM_S / EARTH_RADIUS_KM

# The columns of what is kept about each end of a span.
_SIGHT, _ANTENNA, _RANGE, _OUTSIDE, _HIDDEN = slice(0, 3), slice(3, 6), 6, 7, 8


class Spans(NamedTuple):
    """Runs of epochs, both ends included, of the fleet member `owner`."""

    owner: Array
    first: Array
    last: Array

    def epochs(self) -> tuple[Array, Array]:
        """Owner and index of every epoch, once each and in order."""
        count = self.last - self.first + 1
        size = int(self.last.max(initial=0)) + 1
        keys = np.sort(expand_ranges(self.owner * size + self.first, count))
        return np.divmod(keys[np.diff(keys, prepend=-1) > 0], size)


class Sieve:
    """With `proven=False` it also trusts ephemerides and attitude files to be smooth."""

    def __init__(
        self, pair: Pair, screens: Sequence[Screen], grid: EpochGrid, proven: bool = True
    ) -> None:
        self.pair, self.grid = pair, grid
        target, receivers = pair.transmitter.trajectory, members(pair.receiver.trajectory)
        self.applies = not proven or (target.bounded and receivers[0].bounded)
        self.jitter_km = proven * (target.jitter_km + np.array([r.jitter_km for r in receivers]))
        self.nearest_km, self.farthest_km, self.lowest_km = 0.0, np.inf, 0.0
        for screen in screens:
            if isinstance(screen, Range):
                self.nearest_km = screen.low
                self.farthest_km = min(self.farthest_km, screen.high)
            elif isinstance(screen, Margin):
                # A little over, for a receive pattern that is interpolated above its peak.
                reach_km = pair.receiver.link.range_at_margin_km(screen.low - 0.01)
                self.farthest_km = min(self.farthest_km, reach_km)
            elif isinstance(screen, Clearance):
                self.lowest_km = EARTH_RADIUS_KM + screen.low
            elif isinstance(screen, Elevation) and screen.low >= 0 and pair.site:
                # The geodetic horizon dips at most 40 m below the sphere through the site.
                self.lowest_km = float(norm(pair.site.position_itrf_km)) - 0.1
        self.attitude, self.angles = self._boundable(screens, proven)
        #: How many epochs to take at once, so that memory does not grow with the campaign.
        per_member = _CHUNK_STATES // len(receivers) * (self._coarse_epochs if self.applies else 1)
        self.chunk_epochs = int(np.clip(per_member, 2, _CHUNK_STATES))

    @property
    def _coarse_epochs(self) -> int:
        return 2 ** max(int(np.log2(_LONGEST_SPAN_S / self.grid.step_s)), 0)

    def _boundable(
        self, screens: Sequence[Screen], proven: bool
    ) -> tuple[Attitude, list[AngleScreen]]:
        attitude = self.pair.transmitter.attitude
        angles = [screen for screen in screens if isinstance(screen, AngleScreen)]
        if isinstance(attitude, Lvlh) or not proven:
            return attitude, angles
        yaw_is_about_boresight = not self.pair.transmitter.antenna_axes[0, :2].any()
        if isinstance(attitude, YawSteering) and yaw_is_about_boresight:
            return Lvlh(), [screen for screen in angles if isinstance(screen, Cone)]
        return Lvlh(), []

    def undecided(self, first: int, last: int) -> Spans:
        """The runs between two epochs that the bounds could not rule out."""
        whole = self._valid(first, last)
        if not self.applies or not len(whole.owner):
            return whole
        owner, start, end, at_start, at_end = self._coarse(whole)
        kept = []
        while len(owner):
            alive = self._may_pass(owner, (end - start) * self.grid.step_s, at_start, at_end)
            owner, start, end = owner[alive], start[alive], end[alive]
            at_start, at_end = at_start[alive], at_end[alive]
            # Halving a span that is inside at both ends would seldom discard anything.
            done = (end - start <= 1) | (self._inside(at_start) & self._inside(at_end))
            kept.append((owner[done], start[done], end[done]))
            split = np.flatnonzero(~done)
            middle = (start[split] + end[split]) // 2
            at_middle = self._observe(owner[split], middle)
            twice = np.repeat(split, 2)
            owner, start, end = owner[twice], start[twice], end[twice]
            at_start, at_end = at_start[twice], at_end[twice]
            start[1::2] = end[::2] = middle
            at_start[1::2] = at_end[::2] = at_middle
        return Spans(*(np.concatenate(column) for column in zip(*kept, strict=True)))

    def _valid(self, first: int, last: int) -> Spans:
        """The runs in which both paths are valid and continuous."""
        start_s, end_s = self.grid.times_s(np.array([first, last])).tolist()
        transmitter, source = self.pair.transmitter, self.pair.receiver.trajectory
        target = overlap(
            transmitter.trajectory.valid_spans(start_s, end_s),
            transmitter.attitude.valid_spans(start_s, end_s),
        )

        def indices(spans: list[Span]) -> list[tuple[int, int]]:
            # Tables hold their ends to a microsecond; the exact test settles those epochs.
            slack_s = 0.0 if self.applies and members(source)[0].bounded else 2e-6
            found = [
                (self.grid.first_index(a - slack_s), self.grid.last_index(b + slack_s))
                for a, b in overlap(target, spans)
            ]
            return [(max(a, first), min(b, last)) for a, b in found if a <= b]

        each = source.spans if isinstance(source, Fleet) else [source.valid_spans(start_s, end_s)]
        known = {key: indices(list(key)) for key in set(map(tuple, each))}
        rows = [(i, *run) for i, spans in enumerate(each) for run in known[tuple(spans)]]
        return Spans(*np.array(rows, dtype=int).reshape(-1, 3).T)

    def _coarse(self, whole: Spans) -> tuple[Array, Array, Array, Array, Array]:
        size = self._coarse_epochs
        knots = np.maximum(-((whole.first - whole.last) // size), 1) + 1
        run = np.repeat(np.arange(len(knots)), knots)
        steps = expand_ranges(np.zeros_like(knots), knots)
        index = np.minimum(whole.first[run] + size * steps, whole.last[run])
        seen = self._observe(whole.owner[run], index)
        left = np.flatnonzero(run[:-1] == run[1:])
        return whole.owner[run[left]], index[left], index[left + 1], seen[left], seen[left + 1]

    def _observe(self, owner: Array, index: Array) -> Array:
        pair = self.pair
        shared, which = index, slice(None)
        if isinstance(pair.receiver.trajectory, Fleet):
            shared, which = np.unique(index, return_inverse=True)  # type: ignore[assignment]
        utc_s = self.grid.times_s(shared)
        target_km, target_km_s = pair.transmitter.trajectory.states(utc_s, pair.frame)
        body = self.attitude.axes(utc_s, pair.frame, target_km, target_km_s)
        sight_km = pair.receiver_states(utc_s[which], owner)[0] - target_km[which]
        antenna_km = rotate(body[which], sight_km) @ pair.transmitter.antenna_axes.T
        outside_km = np.zeros(len(index))
        for screen in self.angles:
            outside_km = np.maximum(outside_km, screen.distance_km(antenna_km))
        hidden_km = self.lowest_km - nearest_on_segment(target_km[which], sight_km)
        return np.column_stack([sight_km, antenna_km, norm(sight_km), outside_km, hidden_km])

    def _inside(self, seen: Array) -> Array:
        range_km = seen[:, _RANGE]
        in_range = (range_km >= self.nearest_km) & (range_km <= self.farthest_km)
        return in_range & (seen[:, _OUTSIDE] <= 0) & (seen[:, _HIDDEN] <= 0)

    def _may_pass(self, owner: Array, span_s: Array, a: Array, b: Array) -> Array:
        sag_s2 = span_s**2 / 8
        jitter_km = 2 * self.jitter_km[owner] + 1e-6
        longest_km = np.maximum(a[:, _RANGE], b[:, _RANGE])
        acceleration = np.full(len(owner), _ACCELERATION_KM_S2)
        if not self.pair.site:
            # Close satellites feel nearly the same gravity: only its gradient pulls them apart.
            close = longest_km + acceleration * sag_s2 < _CLOSE_KM
            tidal = (_GRADIENT_S2 * longest_km + _PERTURBATION_KM_S2) / np.maximum(
                1 - _GRADIENT_S2 * sag_s2, 1e-9
            )
            acceleration = np.where(close, np.minimum(tidal, acceleration), acceleration)
        stray_km = acceleration * sag_s2 + jitter_km
        chord_km = b[:, _SIGHT] - a[:, _SIGHT]
        longest_km = longest_km + stray_km
        fails = longest_km < self.nearest_km
        fails |= nearest_on_segment(a[:, _SIGHT], chord_km) - stray_km > self.farthest_km
        fails |= a[:, _HIDDEN] + b[:, _HIDDEN] > _SPEED_KM_S * span_s + 2 * jitter_km

        # The antenna's axes turn, which adds Coriolis, centrifugal and Euler terms.
        speed_km_s = norm(chord_km) / np.maximum(span_s, 1e-9) + acceleration * span_s / 2
        turning = 2 * _TURN_RAD_S * (speed_km_s + _TURN_RAD_S * longest_km)
        tilt_km = jitter_km * longest_km / EARTH_RADIUS_KM
        moved_km = norm(b[:, _ANTENNA] - a[:, _ANTENNA])
        outside_km = (a[:, _OUTSIDE] + b[:, _OUTSIDE] - moved_km) / 2
        return ~(fails | (outside_km > stray_km + turning * sag_s2 + tilt_km))
