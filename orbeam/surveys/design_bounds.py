"""The bounds on a designed orbit: the scenario's, and others that suit the target."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any

from orbeam.scenario.keys.design import Design
from orbits.constants import EARTH_RADIUS_KM
from orbits.mean_elements import MeanElements

# Around the target's own orbit: what some 100 m/s reach in height, and a generous change of plane.
_HEIGHT_REACH_KM, _INCLINATION_REACH_DEG, _ECCENTRICITY_REACH = 200.0, 5.0, 0.02
# Below this, drag brings a satellite down within months.
_LOWEST_LASTING_KM = 300.0
# Several times what two TLEs are off by after a day.
_USUAL_DISTANCE_KM = 10.0
# For an antenna on the ground: the usual heights of small satellites.
_GROUND_ALTITUDE_KM = (400.0, 1200.0)
# With no bound on its height, an orbit is sought up to here, well past the geostationary one.
_HIGH_KM = 50_000.0
# An orbit keeps this far inside its heights, so that rounding its elements can't take it out.
_ROUNDING_KM = 0.002


@dataclass(frozen=True)
class Bounds:
    """The keys of the table `design`."""

    altitude_km: tuple[float, float]
    inclination_deg: tuple[float, float]
    max_eccentricity: float
    min_distance_km: float

    @property
    def table(self) -> dict[str, Any]:
        return {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}

    def words(self, key: str) -> str:
        value = getattr(self, key)
        shown = f"[{value[0]:g}, {value[1]:g}]" if isinstance(value, tuple) else f"{value:g}"
        return f"{key} = {shown}"

    def nearest(self, elements: MeanElements) -> MeanElements:
        """The elements if they are allowed, or else those at the edge of the bounds."""
        low_km, high_km = (EARTH_RADIUS_KM + height_km for height_km in self.altitude_km)
        inset_km = min(_ROUNDING_KM, (high_km - low_km) / 2)
        low_km, high_km = low_km + inset_km, high_km - inset_km
        axis_km = min(max(elements.axis_km, low_km), high_km)
        e, perigee_rad = cmath.polar(elements.eccentricity)
        e = min(e, self.max_eccentricity, 1 - low_km / axis_km, high_km / axis_km - 1)
        low_rad, high_rad = map(math.radians, self.inclination_deg)
        return replace(
            elements,
            axis_km=axis_km,
            eccentricity=cmath.rect(max(e, 0.0), perigee_rad),
            inclination_rad=min(max(elements.inclination_rad, low_rad), high_rad),
        )

    def without(self, key: str, target: MeanElements | None) -> "Bounds":
        """With one bound out of the way."""
        highest_km = max(self.altitude_km[1], 2 * target.apogee_km if target else 0.0, _HIGH_KM)
        free: dict[str, Any] = {
            "altitude_km": (100.0, highest_km),
            "inclination_deg": (0.0, 180.0),
            "max_eccentricity": 0.9,
            "min_distance_km": 0.0,
        }
        return replace(self, **{key: free[key]})


def _usual(target: MeanElements | None) -> Bounds:
    if target is None:
        return Bounds(_GROUND_ALTITUDE_KM, (0.0, 180.0), 0.0, _USUAL_DISTANCE_KM)
    lowest_km = max(min(_LOWEST_LASTING_KM, math.floor(target.perigee_km)), 100.0)
    inclination_deg = math.degrees(target.inclination_rad)
    return Bounds(
        (
            max(float(round(target.perigee_km - _HEIGHT_REACH_KM)), float(lowest_km)),
            float(round(target.apogee_km + _HEIGHT_REACH_KM)),
        ),
        (
            max(round(inclination_deg - _INCLINATION_REACH_DEG, 1), 0.0),
            min(round(inclination_deg + _INCLINATION_REACH_DEG, 1), 180.0),
        ),
        min(round(abs(target.eccentricity) + _ECCENTRICITY_REACH, 3), 0.9),
        _USUAL_DISTANCE_KM,
    )


def bounds_for(stated: Design | None, target: MeanElements | None) -> tuple[Bounds, list[str]]:
    """The bounds, and the keys among them that the scenario left out. A site has no `target`."""
    given = stated.model_dump(exclude_none=True) if stated else {}
    bounds = replace(_usual(target), **given)
    return bounds, [key for key in vars(bounds) if key not in given]
