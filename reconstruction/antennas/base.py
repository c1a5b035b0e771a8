"""What every known antenna offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from reconstruction.arrays import Floats
from reconstruction.directions import sines
from reconstruction.domain import Domain
from reconstruction.patterns import Pattern

# Power of the random field in a made-up truth, relative to the peak, where no statistics are given.
_DRAWN_ERROR = 1e-3
# Enough plane waves to look random. They come from the inner 70 % of the aperture, where a
# tapered antenna has its power.
_DRAWN_WAVES = 48
_DRAWN_REACH = 0.35


class ErrorPower(NamedTuple):
    """Power of the random field's parts from amplitude and from phase errors, over the peak's."""

    amplitude: float
    phase: float

    @property
    def total(self) -> float:
        return self.amplitude + self.phase


class Antenna(ABC):
    """A real field `amplitude`, to which errors add a random field that the aperture limits."""

    name: str
    domain: Domain
    #: Whether `error_power` comes from the user, or is only typical.
    errors_stated = False

    @property
    def error_power(self) -> ErrorPower:
        """Where nothing is stated: errors 24 dB below the peak, as a poor antenna has."""
        return ErrorPower(4e-3, 4e-3)

    @abstractmethod
    def amplitude(self, points: Floats) -> Floats: ...

    @property
    @abstractmethod
    def resolution_deg(self) -> Floats:
        """The finest detail, wavelength over size, along each of the domain's coordinates."""

    @abstractmethod
    def nominal(self) -> Pattern:
        """A "cut" pattern if nothing is known across the cut."""

    def sines(self, points: Floats) -> Floats:
        return sines(self.domain.angles_deg(points))[:, : self.domain.dims]

    def draw(self, rng: np.random.Generator) -> Pattern:
        """A made-up truth: the nominal field plus random plane waves from within the aperture."""
        nominal, domain = self.nominal(), self.domain
        places = rng.uniform(-_DRAWN_REACH, _DRAWN_REACH, (domain.dims, _DRAWN_WAVES))
        cycles = places / self.resolution_deg[:, None]
        weights = rng.normal(size=(_DRAWN_WAVES, 2)) @ [1, 1j]
        weights *= np.sqrt(_DRAWN_ERROR * nominal.peak / (2 * _DRAWN_WAVES))

        def function(angles_deg: Floats) -> Floats:
            points = domain.points(angles_deg)
            phase = 2 * np.pi * points @ cycles
            # Standing waves of the same power keep a radial pattern smooth through its boresight.
            waves = 2**0.5 * np.cos(phase) if domain.shape == "radial" else np.exp(1j * phase)
            return np.abs(self.amplitude(points) + waves @ weights) ** 2

        return Pattern(function, domain.shape, nominal.peak)


class Radiator(Antenna):
    """An antenna of known, symmetric shape: its field is its illumination's Fourier transform.

    The last axis of `direction_sines` holds one or two direction cosines.
    """

    @abstractmethod
    def transform(self, direction_sines: Floats) -> Floats:
        """The field, which is 1 on the boresight."""

    def amplitude(self, points: Floats) -> Floats:
        return self.transform(self.sines(points))
