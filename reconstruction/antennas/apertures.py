"""Continuous apertures, known by their size or by the width of their beam."""

import numpy as np
import scipy

from reconstruction.antennas.base import Radiator
from reconstruction.arrays import Floats
from reconstruction.checks import check_number
from reconstruction.directions import arcs_rad, sines
from reconstruction.domain import Domain
from reconstruction.errors import PatternInputError
from reconstruction.patterns import Pattern

# A dish is usually lit about 10 dB less at its rim, which this taper gives.
_USUAL_DISC_TAPER = 0.5
# That disc's field is at half power here, in x = pi D sin(angle) / wavelength.
_HALF_POWER_X = 1.7791
# Below this x, a series is more exact than the Bessel functions' difference.
_SMALL_X = 1e-2


class Aperture(Radiator):
    """A uniformly lit disc of one size, or a rectangle of two: along the cut and across it."""

    name = "aperture"

    def __init__(self, domain: Domain, size_wavelengths: float | tuple[float, ...]) -> None:
        self.domain = domain
        self.size_wavelengths = _one_or_two("size_wavelengths", size_wavelengths)
        for size in self.size_wavelengths:
            check_number("size_wavelengths", size, 1e-300)

    @property
    def resolution_deg(self) -> Floats:
        return np.degrees(1 / np.resize(self.size_wavelengths, self.domain.dims))

    def _lobes(self, direction_sines: Floats) -> Floats:
        """The size in wavelengths times the direction cosine, along each axis."""
        return np.resize(self.size_wavelengths, direction_sines.shape[-1]) * direction_sines

    def transform(self, direction_sines: Floats) -> Floats:
        """A rectangle's field is sinc(a u) sinc(b v), and a disc's 2 J1(x) / x, x = pi D |u|."""
        lobes = self._lobes(direction_sines)
        if len(self.size_wavelengths) == 2:
            return np.sinc(lobes).prod(axis=-1)
        return _uniform_disc(np.pi * np.linalg.norm(lobes, axis=-1))

    def nominal(self) -> Pattern:
        return Pattern(lambda at: self.transform(sines(at)) ** 2, "map")


class Beam(Aperture):
    """A beam of known full width at half power: one value, or along the cut and across it.

    It is that of a disc or an ellipse with a usual taper. The cone angle in radians stands in for
    its sine, so that a broad beam goes on falling past 90 deg. On a cut, one value says nothing
    of the width across it.
    """

    name = "beamwidth"

    def __init__(self, domain: Domain, beamwidth_deg: float | tuple[float, ...]) -> None:
        widths_deg = _one_or_two("beamwidth_deg", beamwidth_deg)
        for width_deg in widths_deg:
            check_number("beamwidth_deg", width_deg, 1e-12, 360)
        sizes = _HALF_POWER_X / (np.pi * np.radians(widths_deg) / 2)
        super().__init__(domain, tuple(sizes.tolist()))

    def sines(self, points: Floats) -> Floats:
        return np.radians(points) if self.domain.dims == 1 else arcs_rad(points)

    def transform(self, direction_sines: Floats) -> Floats:
        x = np.pi * np.linalg.norm(self._lobes(direction_sines), axis=-1)
        return (1 - _USUAL_DISC_TAPER) * _uniform_disc(x) + _USUAL_DISC_TAPER * _parabolic_disc(x)

    def nominal(self) -> Pattern:
        if self.domain.shape == "cut" and len(self.size_wavelengths) == 1:
            return Pattern(lambda at: self.amplitude(at[:, :1]) ** 2, "cut")
        return Pattern(lambda at: self.transform(arcs_rad(at)) ** 2, "map")


def _one_or_two(name: str, values: float | tuple[float, ...]) -> tuple[float, ...]:
    found = tuple(np.ravel(values).tolist())
    if len(found) not in (1, 2):
        raise PatternInputError(f"{name} is {values}; give one or two")
    return found


def _uniform_disc(x: Floats) -> Floats:
    x = x + 1e-12
    return 2 * scipy.special.j1(x) / x


def _parabolic_disc(x: Floats) -> Floats:
    """8 J2(x) / x^2, by the recurrence J2 = 2 J1 / x - J0, which is far quicker."""
    by_recurrence = 8 * (_uniform_disc(x) - scipy.special.j0(x)) / np.maximum(x, _SMALL_X) ** 2
    return np.where(x < _SMALL_X, 1 - x**2 / 12, by_recurrence)
