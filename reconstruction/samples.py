"""Samples and their noise: the one model that simulation, planning and fitting share."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from reconstruction.arrays import NEPERS_PER_DB, Array


@dataclass(frozen=True)
class Noise:
    """Standard deviations that hold for the whole campaign."""

    gain_db: float = 0.0
    pass_gain_db: float = 0.0
    calibrator_gain_db: float = 0.0
    pointing_deg: float = 0.0
    position_km: float = 0.0


@dataclass(frozen=True)
class Samples:
    """A row each. `power` is normalised, and NaN for a sample that is only planned.

    `window` and `calibrator` number what shares a gain. `spread_deg` is the rms travel of the
    line of sight about `points`, as a vector, where readings were averaged.
    """

    points: Array
    power: Array
    floor: Array
    range_km: Array
    window: Array
    calibrator: Array
    spread_deg: Array
    noise: Noise

    @staticmethod
    def at(points: Array, floor: Array | float, noise: Noise, **known: Array) -> "Samples":
        count = len(points)
        defaults = {
            "power": np.full(count, np.nan),
            "range_km": np.full(count, np.inf),
            "window": np.zeros(count, dtype=int),
            "calibrator": np.zeros(count, dtype=int),
            "spread_deg": np.zeros(points.shape),
        }
        return Samples(points, floor=np.zeros(count) + floor, noise=noise, **(defaults | known))

    def __len__(self) -> int:
        return len(self.points)

    def _columns(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "noise"}

    def __getitem__(self, rows: Array | slice) -> "Samples":
        return replace(self, **{name: column[rows] for name, column in self._columns().items()})

    def joined(self, later: "Samples") -> "Samples":
        """These and others, whose windows stay their own."""
        theirs = later._columns() | {"window": later.window + self.window.max(initial=-1) + 1}
        columns: dict[str, Any] = {
            name: np.concatenate([a, theirs[name]]) for name, a in self._columns().items()
        }
        return replace(self, **columns)

    @property
    def position_deg(self) -> Array:
        return np.degrees(self.noise.position_km / self.range_km)

    @property
    def range_share(self) -> Array:
        """Relative power error from the position error along the line of sight."""
        return 2 * self.noise.position_km / self.range_km

    def variances(self, power_squared: Array, slope_squared: Array) -> dict[str, Array]:
        """The variance that each independent source adds to each sample."""
        return {
            "floor": self.floor**2,
            "gain": (NEPERS_PER_DB * self.noise.gain_db) ** 2 * power_squared,
            "pointing": self.noise.pointing_deg**2 * slope_squared,
            "position": self.position_deg**2 * slope_squared + self.range_share**2 * power_squared,
        }

    def shared_gains(self) -> dict[str, tuple[Array, float]]:
        """For each gain that samples share: who shares it, and its relative deviation."""
        return {
            "pass_gain": (self.window, NEPERS_PER_DB * self.noise.pass_gain_db),
            "calibrator_gain": (self.calibrator, NEPERS_PER_DB * self.noise.calibrator_gain_db),
        }

    def shared_covariance(self, power: Array) -> Array:
        matrix = np.zeros((len(self), len(self)))
        for group, deviation in self.shared_gains().values():
            matrix += deviation**2 * np.outer(power, power) * (group[:, None] == group)
        return matrix

    def angle_errors_deg(self, rng: np.random.Generator) -> Array:
        """Random errors in both angles."""
        deviation_deg = np.hypot(self.noise.pointing_deg, self.position_deg)
        return deviation_deg[:, None] * rng.standard_normal((len(self), 2))

    def with_noise(self, true_power: Array, rng: np.random.Generator) -> Array:
        """Random readings of some power. Gain errors are normal in dB."""
        deviation = np.hypot(NEPERS_PER_DB * self.noise.gain_db, self.range_share)
        log_gain = deviation * rng.standard_normal(len(self))
        for group, shared in self.shared_gains().values():
            log_gain += shared * rng.standard_normal(group.max() + 1)[group]
        return true_power * np.exp(log_gain) + self.floor * rng.standard_normal(len(self))
