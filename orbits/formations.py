"""Orbits that fly beside another, and what sets two orbits apart.

To first order (Hill's equations), a satellite whose mean axis is da above a chief's, and whose
eccentricity vector and plane differ by de and di, is at the chief's argument of latitude u

    up     = da - a Re(de exp(-i u))
    ahead  = a du - 2 a Im(de exp(-i u)) - 3/2 n da t
    left   = -a Im(di exp(-i u))

Here de and di are complex, and di points along the line in which the two planes meet.
"""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbits.arrays import Floats, angle_between_deg, norm
from orbits.constants import EARTH_MU_KM3_S2
from orbits.mean_elements import MeanElements, tilted


def drift_rad_s(chief: MeanElements, other: MeanElements) -> tuple[float, float]:
    """How fast an orbit gains on the chief along the track, and how fast their planes part.

    They are the differences in d(w + M)/dt + cos(i) d(node)/dt, and in sin(i) d(node)/dt.
    """
    anomaly, perigee, node = np.subtract(other.rates_rad_s, chief.rates_rad_s).tolist()
    cos, sin = math.cos(chief.inclination_rad), math.sin(chief.inclination_rad)
    return anomaly + perigee + cos * node, sin * node


def lead_rad(chief: MeanElements, other: MeanElements) -> float:
    """How far ahead of the chief an orbit is on average, at their common epoch."""
    node_rad = math.remainder(other.node_rad - chief.node_rad, math.tau)
    lead = other.latitude_rad - chief.latitude_rad + node_rad * math.cos(chief.inclination_rad)
    return math.remainder(lead, math.tau)


def with_matched_drift(chief: MeanElements, other: MeanElements) -> MeanElements:
    """With the axis at which it keeps pace despite J2. The pace falls by 3/2 n da / a."""
    lead = drift_rad_s(chief, other)[0] * other.period_s / math.tau
    return replace(other, axis_km=other.axis_km * (1 + 2 / 3 * lead))


def beside(
    chief: MeanElements, ahead_km: float, left_km: complex, up_km: complex, higher_km: float
) -> MeanElements:
    """An orbit at the chief's epoch, by the equations above. Distances follow the curved track.

    `left_km` and `up_km` are swings: the real part is the offset now, and the imaginary part the
    offset a quarter of an orbit later. It lies `higher_km` above the orbit that keeps pace.
    """
    axis_km = chief.axis_km
    moved = replace(chief, latitude_rad=chief.latitude_rad + ahead_km / axis_km)
    here = cmath.rect(1, moved.true_latitude_rad)
    moved = replace(
        moved,
        eccentricity=chief.eccentricity - up_km / axis_km * here,
        latitude_rad=moved.latitude_rad - 2 * up_km.imag / axis_km,
    )
    moved = with_matched_drift(chief, tilted(moved, -1j * left_km / axis_km * here))
    return replace(moved, axis_km=moved.axis_km + higher_km)


def track_offsets_km(chief_km: Floats, chief_km_s: Floats, other_km: Floats) -> Floats:
    """Ahead, left and up as `beside` counts them: arcs at the chief's radius, and height; (3,)."""
    radius_km, normal = float(norm(chief_km)), np.cross(chief_km, chief_km_s)
    up, left = chief_km / radius_km, normal / norm(normal)
    x, y, z = np.array([np.cross(left, up), left, up]) @ other_km
    arcs_rad = math.atan2(x, z), math.atan2(y, math.hypot(x, z))
    return np.array([*(radius_km * arc for arc in arcs_rad), norm(other_km) - radius_km])


class Difference(NamedTuple):
    """Between two orbits: of the axes, of the eccentricity vectors, and of the planes."""

    axis_km: float
    eccentricity: float
    plane_rad: float


def difference(first: MeanElements, second: MeanElements) -> Difference:
    """At the first one's epoch. The second's perigee is turned into the first's plane."""
    second = second.at(first.epoch_utc_s)
    ours, theirs = first.axes, second.axes
    hinge = np.cross(ours[2], theirs[2])
    if norm(hinge) < 1e-12:
        hinge = ours[0]
    shift = cmath.phase(complex(*ours[:2] @ hinge) / complex(*theirs[:2] @ hinge))
    return Difference(
        second.axis_km - first.axis_km,
        abs(second.eccentricity * cmath.rect(1, shift) - first.eccentricity),
        math.radians(angle_between_deg(ours[2], theirs[2])),
    )


def transfer_m_s(first: MeanElements, second: MeanElements) -> float:
    """An estimate of the impulses that lead from one orbit to another, for small eccentricities.

    Two burns along the track change the axis and the eccentricity at once, for the larger of
    Hohmann's |v1 - v2| and v |de| / 2, with v1 and v2 the circular speeds. A burn of
    2 v sin(di / 2) at the lower speed turns the plane. Waiting gives any phase for nothing.
    """
    apart = difference(first, second)
    slow, fast = sorted(math.sqrt(EARTH_MU_KM3_S2 / each.axis_km) for each in (first, second))
    in_plane = max(fast - slow, (fast + slow) / 2 * apart.eccentricity / 2)
    return 1e3 * (in_plane + 2 * slow * math.sin(apart.plane_rad / 2))
