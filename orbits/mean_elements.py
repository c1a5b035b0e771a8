"""Mean elements, in which orbits are designed, and the paths that they stand for.

Osculating elements swing by kilometres within each orbit, so two satellites with the same
osculating axis part by hundreds of kilometres a day. Two with the same mean axis stay together,
as long as one theory turns the elements of both into paths.
"""

import cmath
import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
import scipy

from orbits.arrays import Floats, Indices, States, norm
from orbits.constants import DAY_S, EARTH_MU_KM3_S2, EARTH_RADIUS_KM, GOLDEN_SHARE
from orbits.elements import ElementSet
from orbits.errors import OrbitInputError
from orbits.formats.tle import checksum
from orbits.kepler import KeplerOrbit, eccentric_anomaly_rad
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.trajectory import Trajectory

# A number of the analysts' range, which no catalogued object has.
_TLE_NUMBER = 89999
# Written Keplerian elements keep this many decimals: about a decimetre in low orbit.
_KM_DECIMALS, _DEG_DECIMALS, _ECCENTRICITY_DECIMALS = 5, 6, 8
# A fit takes so many positions, at uneven shares of its interval so that no period can alias them.
_FIT_SHARES = np.sort(np.arange(400) * GOLDEN_SHARE % 1)
# It starts on one orbit, and its arc then grows by this factor, so that it never slips a turn.
_ARC_GROWTH = 8
# The step of its derivatives: some 7 m in low orbit, and well above SGP4's rounding.
_FIT_STEP = 1e-6
# Where SGP4 gives no position, the fit counts a miss of this size.
_LOST_KM = 1e5


@dataclass(frozen=True)
class MeanElements:
    """Elements that stay regular for a circular orbit.

    `eccentricity` is e exp(i w), for the argument of perigee w. `latitude_rad` is the mean
    argument of latitude, w + M. With `j2` they drift as those of a `KeplerOrbit` do.
    """

    epoch_utc_s: float
    axis_km: float
    eccentricity: complex
    inclination_rad: float
    node_rad: float
    latitude_rad: float
    j2: bool = True

    @staticmethod
    def of(orbit: KeplerOrbit) -> "MeanElements":
        e, perigee_rad = orbit.eccentricity, math.radians(orbit.arg_perigee_deg)
        true_rad = math.radians(orbit.phase_deg) - perigee_rad
        anomaly = math.atan2(math.sqrt(1 - e * e) * math.sin(true_rad), e + math.cos(true_rad))
        return MeanElements(
            orbit.epoch_utc_s,
            orbit.semi_major_axis_km,
            cmath.rect(e, perigee_rad),
            math.radians(orbit.inclination_deg),
            math.radians(orbit.raan_deg),
            perigee_rad + anomaly - e * math.sin(anomaly),
            orbit.j2,
        )

    @staticmethod
    def from_state(
        utc_s: float, position_km: Floats, velocity_km_s: Floats, j2: bool = True
    ) -> "MeanElements":
        """The ellipse through one state, (3,) each: by vis-viva, and e = v x h / mu - r / |r|."""
        radius_km, momentum = float(norm(position_km)), np.cross(position_km, velocity_km_s)
        inverse_axis = 2 / radius_km - velocity_km_s @ velocity_km_s / EARTH_MU_KM3_S2
        toward_perigee = np.cross(velocity_km_s, momentum) / EARTH_MU_KM3_S2
        toward_perigee = toward_perigee - position_km / radius_km
        if not inverse_axis > 0:
            raise OrbitInputError("this state is not on a closed orbit of the Earth")
        inclination_rad, node_rad = plane_angles_rad(momentum)
        axes = plane_axes(inclination_rad, node_rad)[:2]
        eccentricity, place = complex(*axes @ toward_perigee), complex(*axes @ position_km)
        orbit = KeplerOrbit(
            utc_s,
            float(1 / inverse_axis),
            abs(eccentricity),
            inclination_deg=math.degrees(inclination_rad),
            raan_deg=math.degrees(node_rad),
            arg_perigee_deg=math.degrees(cmath.phase(eccentricity)),
            phase_deg=math.degrees(cmath.phase(place)),
            j2=j2,
        )
        return MeanElements.of(orbit)

    @property
    def perigee_km(self) -> float:
        """Over the equator's radius, as is `apogee_km`."""
        return self.axis_km * (1 - abs(self.eccentricity)) - EARTH_RADIUS_KM

    @property
    def apogee_km(self) -> float:
        return self.axis_km * (1 + abs(self.eccentricity)) - EARTH_RADIUS_KM

    @property
    def period_s(self) -> float:
        return 2 * math.pi * math.sqrt(self.axis_km**3 / EARTH_MU_KM3_S2)

    @property
    def axes(self) -> Floats:
        return plane_axes(self.inclination_rad, self.node_rad)

    @cached_property
    def rates_rad_s(self) -> tuple[float, float, float]:
        """Of the mean anomaly, the perigee and the node."""
        shape = self.axis_km, abs(self.eccentricity), math.degrees(self.inclination_rad)
        return KeplerOrbit(0.0, *shape, j2=self.j2)._rates_rad_s()

    def at(self, utc_s: float) -> "MeanElements":
        anomaly, perigee, node = (rate * (utc_s - self.epoch_utc_s) for rate in self.rates_rad_s)
        return replace(
            self,
            epoch_utc_s=utc_s,
            eccentricity=self.eccentricity * cmath.rect(1, perigee),
            node_rad=self.node_rad + node,
            latitude_rad=self.latitude_rad + anomaly + perigee,
        )

    @property
    def true_latitude_rad(self) -> float:
        e, perigee_rad = cmath.polar(self.eccentricity)
        mean = math.remainder(self.latitude_rad - perigee_rad, math.tau)
        anomaly = float(eccentric_anomaly_rad(np.array(mean), e))
        return perigee_rad + math.atan2(
            math.sqrt(1 - e * e) * math.sin(anomaly), math.cos(anomaly) - e
        )

    def kepler(self) -> KeplerOrbit:
        """Rounded as a scenario writes it, so that the file holds the very same orbit."""
        e, perigee_rad = cmath.polar(self.eccentricity)
        angles_rad = self.inclination_rad, self.node_rad, perigee_rad, self.true_latitude_rad
        inclination, node, perigee, phase = (
            round(math.degrees(angle) % 360, _DEG_DECIMALS) for angle in angles_rad
        )
        axis_km = EARTH_RADIUS_KM + round(self.axis_km - EARTH_RADIUS_KM, _KM_DECIMALS)
        e = round(e, _ECCENTRICITY_DECIMALS)
        return KeplerOrbit(self.epoch_utc_s, axis_km, e, inclination, node, perigee, phase, self.j2)

    def sgp4_fields(self, b_star: float) -> dict[str, float]:
        """As an OMM names them, for elements in TEME.

        Kozai's mean motion, which SGP4 takes, is to first order the mean anomaly's rate with J2.
        """
        e, perigee_rad = cmath.polar(self.eccentricity)
        return {
            "MEAN_MOTION": self.rates_rad_s[0] * DAY_S / math.tau,
            "ECCENTRICITY": e,
            "INCLINATION": math.degrees(self.inclination_rad),
            "RA_OF_ASC_NODE": math.degrees(self.node_rad) % 360,
            "ARG_OF_PERICENTER": math.degrees(perigee_rad) % 360,
            "MEAN_ANOMALY": math.degrees(self.latitude_rad - perigee_rad) % 360,
            "BSTAR": b_star,
        }

    def tle(self, b_star: float) -> Sgp4Orbit:
        """Made of two lines, with their rounding: some 10 m, and a millisecond of the epoch."""
        fields, epoch = self.sgp4_fields(b_star), datetime.fromtimestamp(self.epoch_utc_s, UTC)
        day = 1 + (epoch - datetime(epoch.year, 1, 1, tzinfo=UTC)).total_seconds() / DAY_S
        inclination, node, perigee, anomaly = (
            f"{round(fields[name], 4) % 360:8.4f}"
            for name in ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
        )
        first = (
            f"1 {_TLE_NUMBER}U {'':8} {epoch:%y}{day:012.8f}  .00000000  00000+0 "
            f"{_power_field(b_star)} 0  999"
        )
        second = (
            f"2 {_TLE_NUMBER} {inclination} {node} {round(fields['ECCENTRICITY'] * 1e7):07d} "
            f"{perigee} {anomaly} {fields['MEAN_MOTION']:11.8f}    0"
        )
        lines = f"{first}{checksum(first)}", f"{second}{checksum(second)}"
        return Sgp4Orbit([ElementSet(_TLE_NUMBER, "", self.epoch_utc_s, lines)])


def _power_field(value: float) -> str:
    """A TLE writes 0.12345e-3 as 12345-3, and has one digit for the exponent."""
    if abs(value) < 1e-10:
        return " 00000+0"
    digits, exponent = f"{abs(value):.4e}".split("e")
    return f"{'-' if value < 0 else ' '}{digits.replace('.', '')}{int(exponent) + 1:+d}"


def plane_axes(inclination_rad: float, node_rad: float) -> Floats:
    """Rows: toward the ascending node, a quarter of an orbit on, and the orbit's normal; (3, 3)."""
    cos, sin = math.cos(inclination_rad), math.sin(inclination_rad)
    x, y = math.cos(node_rad), math.sin(node_rad)
    return np.array([[x, y, 0.0], [-y * cos, x * cos, sin], [y * sin, -x * sin, cos]])


def plane_angles_rad(normal: Floats) -> tuple[float, float]:
    """The inclination and the node of the plane with this normal, (3,), of any length."""
    x, y, z = normal.tolist()
    return math.atan2(math.hypot(x, y), z), math.atan2(x, -y)


def fit_sgp4(
    path: Trajectory, epoch_utc_s: float, start_s: float, end_s: float, b_star: float
) -> tuple[MeanElements, float]:
    """The elements whose SGP4 path is nearest to another in an interval, and the rms miss in km.

    By least squares on changes of axis, eccentricity vector, plane and phase, which stay regular
    for a circular orbit in the equator's plane.
    """
    times_s = start_s + (end_s - start_s) * _FIT_SHARES
    position_km, velocity_km_s = path.states(times_s, "TEME")
    known = np.flatnonzero(np.isfinite(position_km[:, 0]))
    if len(known) < 6:
        raise OrbitInputError("the orbit has too few positions in that time to be followed")
    first: States = position_km[known[0]], velocity_km_s[known[0]]
    guess = MeanElements.from_state(float(times_s[known[0]]), *first).at(epoch_utc_s)

    def elements(x: Floats) -> MeanElements:
        # Each of x is 1 at the guess, so that the solver's relative steps are all alike.
        axis, e_x, e_y, tilt_x, tilt_y, phase = (x - 1).tolist()
        moved = replace(
            guess,
            axis_km=guess.axis_km * (1 + axis),
            eccentricity=guess.eccentricity + complex(e_x, e_y),
            latitude_rad=guess.latitude_rad + phase,
        )
        return tilted(moved, complex(tilt_x, tilt_y))

    def misses_km(x: Floats, rows: Indices) -> Floats:
        fields = elements(x).sgp4_fields(b_star)
        orbit = Sgp4Orbit([ElementSet(None, "", epoch_utc_s, fields=fields)])
        miss_km = orbit.native_states(times_s[rows])[0] - position_km[rows]
        return np.nan_to_num(miss_km, nan=_LOST_KM).ravel()

    x, arc_s = np.ones(6), guess.period_s
    while True:
        rows = known[: max(int(np.searchsorted(times_s[known], times_s[known[0]] + arc_s)), 6)]
        found = scipy.optimize.least_squares(
            misses_km, x, diff_step=[_FIT_STEP] * 6, x_scale="jac", args=(rows,)
        )
        x, arc_s = found.x, _ARC_GROWTH * arc_s
        if len(rows) == len(known):
            return elements(x), math.sqrt(2 * found.cost / len(rows))


def tilted(elements: MeanElements, tilt_rad: complex) -> MeanElements:
    """The orbit turned as a whole by |tilt|, about the line in its plane at that argument."""
    angle = abs(tilt_rad)
    if not angle:
        return elements
    node, ahead, normal = elements.axes
    x, y = tilt_rad.real / angle, tilt_rad.imag / angle
    hinge, across = x * node + y * ahead, x * ahead - y * node
    inclination_rad, node_rad = plane_angles_rad(
        math.cos(angle) * normal - math.sin(angle) * across
    )
    # The hinge lies in both planes, so it shows how far the origin of the angles has moved.
    shift = complex(*plane_axes(inclination_rad, node_rad)[:2] @ hinge) / complex(x, y)
    return replace(
        elements,
        eccentricity=elements.eccentricity * shift,
        inclination_rad=inclination_rad,
        node_rad=node_rad,
        latitude_rad=elements.latitude_rad + cmath.phase(shift),
    )
