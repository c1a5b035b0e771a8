"""Two-body orbits, with the secular drift from J2 as an option."""

from dataclasses import dataclass

import numpy as np

from orbits.arrays import Array
from orbits.constants import EARTH_J2, EARTH_MU_KM3_S2, EARTH_RADIUS_KM
from orbits.trajectory import Trajectory


def eccentric_anomaly_rad(mean_anomaly_rad: Array, eccentricity: float) -> Array:
    """Solve M = E - e sin E by Newton's method, from a start that converges for any e < 1."""
    mean = np.remainder(mean_anomaly_rad + np.pi, 2 * np.pi) - np.pi
    anomaly = mean + 0.85 * eccentricity * np.sign(mean)
    for _ in range(50 if eccentricity else 0):
        residual = anomaly - eccentricity * np.sin(anomaly) - mean
        anomaly = anomaly - residual / (1 - eccentricity * np.cos(anomaly))
        if not (np.abs(residual) > 1e-13).any():
            break
    return anomaly


@dataclass(frozen=True)
class KeplerOrbit(Trajectory):
    """Elements in GCRF. `phase_deg` is the argument of latitude at the epoch."""

    epoch_utc_s: float
    semi_major_axis_km: float
    eccentricity: float = 0.0
    inclination_deg: float = 0.0
    raan_deg: float = 0.0
    arg_perigee_deg: float = 0.0
    phase_deg: float = 0.0
    j2: bool = False

    def _rates_rad_s(self) -> tuple[float, float, float]:
        """Rates of the mean anomaly, the perigee and the node."""
        motion = np.sqrt(EARTH_MU_KM3_S2 / self.semi_major_axis_km**3)
        if not self.j2:
            return motion, 0.0, 0.0
        squeeze = 1 - self.eccentricity**2
        drift = (
            0.75 * motion * EARTH_J2 * (EARTH_RADIUS_KM / self.semi_major_axis_km / squeeze) ** 2
        )
        cos = np.cos(np.radians(self.inclination_deg))
        anomaly_rate = motion + drift * np.sqrt(squeeze) * (3 * cos**2 - 1)
        return anomaly_rate, drift * (5 * cos**2 - 1), -2 * drift * cos

    def native_states(self, utc_s: Array) -> tuple[Array, Array]:
        a, e = self.semi_major_axis_km, self.eccentricity
        root = np.sqrt(1 - e * e)
        anomaly_rate, perigee_rate, node_rate = self._rates_rad_s()
        true_start = np.radians(self.phase_deg - self.arg_perigee_deg)
        start = np.arctan2(root * np.sin(true_start), e + np.cos(true_start))
        elapsed_s = utc_s - self.epoch_utc_s
        anomaly = eccentric_anomaly_rad(start - e * np.sin(start) + anomaly_rate * elapsed_s, e)

        # In the orbit plane, as complex numbers with the node on the real axis.
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        perigee = np.exp(1j * (np.radians(self.arg_perigee_deg) + perigee_rate * elapsed_s))
        place = a * (cos - e + 1j * root * sin) * perigee
        speed = a * anomaly_rate / (1 - e * cos) * (-sin + 1j * root * cos) * perigee
        speed += 1j * perigee_rate * place

        node = np.exp(1j * (np.radians(self.raan_deg) + node_rate * elapsed_s))
        tilt = np.radians(self.inclination_deg)

        def in_space(planar: Array) -> Array:
            level = (planar.real + 1j * np.cos(tilt) * planar.imag) * node
            return np.stack([level.real, level.imag, np.sin(tilt) * planar.imag], axis=-1)

        position_km = in_space(place)
        return position_km, in_space(speed) + np.cross([0.0, 0.0, node_rate], position_km)
