"""Continuous apertures, known by their size or by the width of their beam."""

from functools import reduce

import numpy as np
import scipy

from reconstruction.antennas.base import Lighting, Radiator
from reconstruction.arrays import Floats
from reconstruction.checks import check_number
from reconstruction.directions import arcs_rad, sines
from reconstruction.domain import Domain
from reconstruction.errors import PatternInputError
from reconstruction.hyperparameters import axis_names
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

    @property
    def _rounded(self) -> bool:
        return len(self.size_wavelengths) == 1

    @property
    def lighting_names(self) -> list[str]:
        """A cut can't tell an aperture's outline, so there a disc may turn out to be square."""
        if not self._rounded:
            return axis_names("taper", self.domain.dims)
        return ["taper", "squareness"] if self.domain.shape == "cut" else ["taper"]

    def _lobes(self, direction_sines: Floats) -> Floats:
        """The size in wavelengths times the direction cosine, along each axis."""
        return np.resize(self.size_wavelengths, direction_sines.shape[-1]) * direction_sines

    def relit(self, direction_sines: Floats, lighting: Lighting) -> Floats:
        """A rectangle's field is sinc(a u) sinc(b v), and a disc's 2 J1(x) / x, x = pi D |u|.

        A taper of 1 lights a side as 1 + cos(2 pi x / a), and a disc as 1 - (2 r / D)^2. A
        squareness of 1 gives a disc the field of a line as long.
        """
        lobes = self._lobes(direction_sines)
        if not self._rounded:
            field: Floats = np.ones(lobes.shape[:-1])
            for axis, name in enumerate(axis_names("taper", lobes.shape[-1])):
                along = lobes[..., axis]
                toward_hann = (np.sinc(along - 1) + np.sinc(along + 1)) / 2
                field = field * (np.sinc(along) + lighting.get(name, 0.0) * toward_hann)
            return field
        x = np.pi * np.linalg.norm(lobes, axis=-1)
        field = uniform = _uniform_disc(x)
        if "taper" in lighting:
            field = field + lighting["taper"] * (_parabolic_disc(x) - uniform)
        if "squareness" in lighting:
            field = field + lighting["squareness"] * (np.sinc(x / np.pi) - uniform)
        return field

    def correlation(self, direction_sines: Floats, tapered: bool) -> Floats:
        """That of the fullest illumination: uniform, and on a cut that of a line."""
        return self._correlation(self._by_axis(direction_sines))

    def correlations(self, a: Floats, b: Floats, tapered: bool) -> tuple[Floats, Floats]:
        """An axis at a time, which is far quicker than with the axes last."""
        pairs = list(zip(self._by_axis(a), self._by_axis(b), strict=True))
        near = self._correlation([one - other for one, other in pairs])
        return near, self._correlation([one + other for one, other in pairs])

    def _by_axis(self, direction_sines: Floats) -> list[Floats]:
        return list(np.moveaxis(self._lobes(direction_sines), -1, 0))

    def _correlation(self, lobes: list[Floats]) -> Floats:
        if self._rounded and self.domain.shape != "cut":
            return _uniform_disc(np.pi * np.sqrt(sum(along**2 for along in lobes)))
        return reduce(np.multiply, map(np.sinc, lobes))

    def nominal(self) -> Pattern:
        return Pattern(lambda at: self.transform(sines(at)) ** 2, "map")


class Beam(Aperture):
    """A beam of known full width at half power: one value, or along the cut and across it.

    It is that of a disc or an ellipse with a usual taper. The cone angle in radians stands in for
    its sine, so that a broad beam goes on falling past 90 deg. On a cut, one value says nothing
    of the width across it.
    """

    name = "beamwidth"
    size_stated = False

    def __init__(self, domain: Domain, beamwidth_deg: float | tuple[float, ...]) -> None:
        widths_deg = _one_or_two("beamwidth_deg", beamwidth_deg)
        for width_deg in widths_deg:
            check_number("beamwidth_deg", width_deg, 1e-12, 360)
        sizes = _HALF_POWER_X / (np.pi * np.radians(widths_deg) / 2)
        super().__init__(domain, tuple(sizes.tolist()))

    @property
    def _rounded(self) -> bool:
        return True

    def sines(self, points: Floats) -> Floats:
        return np.radians(points) if self.domain.dims == 1 else arcs_rad(points)

    def relit(self, direction_sines: Floats, lighting: Lighting) -> Floats:
        taper = _USUAL_DISC_TAPER + lighting.get("taper", 0.0)
        return super().relit(direction_sines, {**lighting, "taper": taper})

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
