"""The screens of an end on the ground: its skyline, and the axes of its mount."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from orbits.arrays import Floats, Indices, nearest_on_segment
from orbits.geometry import Look, Pair, azimuth_deg, elevation_deg
from orbits.horizon import Horizon
from orbits.screens import Screen

# Over a leg this long, even a low orbit's peak rates are found to well within 1 %.
_LEG_S = 4.0
# The legs at a dwell's ends, and either side of an instant. A power of two rounds no time.
_SHORT_LEG_S = 0.0625
# No elevation limit is lower than this. Below it the mount rests, which spares most of the work.
_LOWEST_TRACKED_DEG = -10.0


@dataclass(frozen=True, kw_only=True)
class AboveHorizon(Screen):
    """The other end's height over the skyline of the calibrator, or else of the target."""

    horizon: Horizon
    at_target: bool = False
    low: float = 0.0
    name = "horizon"

    def value(self, look: Look) -> Floats:
        local = look.sight_body_km if self.at_target else look.pointing
        return elevation_deg(local) - self.horizon.elevation_deg(azimuth_deg(local))

    def detail_deg(self, pair: Pair) -> float:
        # Two looks in the narrowest gap.
        return self.horizon.detail_deg / 2

    @property
    def rule(self) -> str:
        return f"at least {self.low:g} deg above the mask"


@dataclass(frozen=True)
class AxisRate(Screen):
    """The fastest that one axis of the calibrator's mount must turn during a dwell.

    It limits what is planned. Not being `instantaneous`, it leaves windows and recorded rows alone.
    """

    dwell_s: float = 0.0
    unit = "deg/s"
    instantaneous = False

    @abstractmethod
    def turn_deg(self, before_km: Floats, after_km: Floats) -> Floats:
        """The fastest rate on a leg between two places of the target, times the leg's duration."""

    def _offsets_s(self) -> Floats:
        half_s = self.dwell_s / 2
        if half_s <= _SHORT_LEG_S:
            return np.array([-_SHORT_LEG_S, 0.0, _SHORT_LEG_S])
        inner_s = half_s - _SHORT_LEG_S
        legs = math.ceil(2 * inner_s / _LEG_S)
        return np.array([-half_s, *np.linspace(-inner_s, inner_s, legs + 1), half_s])

    def value(self, look: Look) -> Floats:
        tracked = ~(look.rx_elevation_deg < _LOWEST_TRACKED_DEG)
        rate_deg_s = np.zeros(len(tracked))
        if tracked.any():
            rate_deg_s[tracked] = self._fastest(look.pair, look.utc_s[tracked], look.owner[tracked])
        return rate_deg_s

    def _fastest(self, pair: Pair, utc_s: Floats, owner: Indices) -> Floats:
        def place_km(offset_s: float) -> Floats:
            then = pair.look(utc_s + offset_s, owner)
            return then.pointing * then.range_km[:, None]

        offsets_s = self._offsets_s()
        fastest, before_km = np.full(len(utc_s), np.nan), place_km(offsets_s[0])
        for offset_s, leg_s in zip(offsets_s[1:], np.diff(offsets_s), strict=True):
            after_km = place_km(offset_s)
            # fmax passes over a leg that lies beyond the end of an ephemeris.
            fastest = np.fmax(fastest, self.turn_deg(before_km, after_km) / leg_s)
            before_km = after_km
        return fastest


class AzimuthRate(AxisRate):
    name = "azimuth rate"

    def turn_deg(self, before_km: Floats, after_km: Floats) -> Floats:
        """Seen from above, the target goes straight from p to q, and comes within d of the site.

        Its azimuth turns fastest there, at |p x q| / d^2, so no keyhole hides between two looks.
        """
        p, q = before_km * [1, 1, 0], after_km * [1, 1, 0]
        nearest_km = nearest_on_segment(p, q - p)
        swept_km2 = np.abs(np.cross(p, q)[:, 2])
        with np.errstate(divide="ignore", invalid="ignore"):
            fastest_deg = np.degrees(swept_km2 / nearest_km**2)
        # Straight through the zenith nothing is swept, and yet the azimuth turns half a circle.
        mean_deg = np.abs((azimuth_deg(q) - azimuth_deg(p) + 180) % 360 - 180)
        return np.fmax(fastest_deg, mean_deg)


class ElevationRate(AxisRate):
    name = "elevation rate"

    def turn_deg(self, before_km: Floats, after_km: Floats) -> Floats:
        return np.abs(elevation_deg(after_km) - elevation_deg(before_km))
