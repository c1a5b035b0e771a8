"""What is known of an antenna before it is measured: an array, an aperture or a reference."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reconstruction.arrays import Array, in_blocks
from reconstruction.directions import sines
from reconstruction.domain import Domain, lattice
from reconstruction.patterns import Pattern

# Power of the random field in a made-up truth, relative to the peak, where no statistics are given.
_DRAWN_ERROR = 1e-3
_DRAWN_WAVES = 48


class Antenna(ABC):
    """A real field `amplitude`, to which errors add a random field that the aperture limits."""

    name: str
    domain: Domain
    #: Power of the random field's parts from amplitude and from phase errors, over the peak's.
    error_power = (4e-3, 4e-3)

    @abstractmethod
    def amplitude(self, points: Array) -> Array: ...

    @property
    @abstractmethod
    def resolution_deg(self) -> Array:
        """The finest detail, wavelength over size, along each of the domain's coordinates."""

    @abstractmethod
    def nominal(self) -> Pattern: ...

    def sines(self, points: Array) -> Array:
        return sines(self.domain.angles_deg(points))[:, : self.domain.dims]

    def correlation(self, separation: Array) -> Array | None:
        """Of the random field, by difference in direction cosines; None if the size is unknown."""
        return None

    def draw(self, rng: np.random.Generator) -> Pattern:
        """A made-up truth: the nominal field plus random plane waves from within the aperture."""
        nominal, domain = self.nominal(), self.domain
        cycles = (
            rng.uniform(-0.35, 0.35, (domain.dims, _DRAWN_WAVES)) / self.resolution_deg[:, None]
        )
        weights = rng.normal(size=(_DRAWN_WAVES, 2)) @ [1, 1j]
        weights *= np.sqrt(_DRAWN_ERROR * nominal.peak / (2 * _DRAWN_WAVES))

        def function(angles_deg: Array) -> Array:
            points = domain.points(angles_deg)
            error = np.exp(2j * np.pi * points @ cycles) @ weights
            return np.abs(self.amplitude(points) + error) ** 2

        return Pattern(function, domain.shape, nominal.peak)


class Radiator(Antenna):
    """An antenna of known, symmetric shape: its field is its aperture's Fourier transform."""

    @abstractmethod
    def transform(self, direction_sines: Array) -> Array:
        """Over the last axis, which holds one or two direction cosines."""

    def amplitude(self, points: Array) -> Array:
        return self.transform(self.sines(points))

    def correlation(self, separation: Array) -> Array:
        return self.transform(separation)


@dataclass(frozen=True)
class PhasedArray(Radiator):
    """A uniform array: `elements` along the cut and across it."""

    domain: Domain
    elements: tuple[int, int]
    spacing_wavelengths: tuple[float, float]
    amplitude_sigma: float = 0.0
    phase_sigma_rad: float = 0.0
    failed_fraction: float = 0.0
    name = "array"

    def __post_init__(self) -> None:
        working = 1 - self.failed_fraction
        count = self.elements[0] * self.elements[1]
        amplitude = (self.amplitude_sigma**2 + self.failed_fraction) / working
        phase = self.phase_sigma_rad**2 / working
        # No array is perfect, whatever its scenario says.
        object.__setattr__(
            self, "error_power", ((amplitude + 1e-3) / count, (phase + 1e-3) / count)
        )

    @property
    def resolution_deg(self) -> Array:
        size = np.multiply(self.elements, self.spacing_wavelengths)
        return np.degrees(1 / size)[: self.domain.dims]

    def transform(self, direction_sines: Array) -> Array:
        field = np.ones(direction_sines.shape[:-1])
        for axis in range(direction_sines.shape[-1]):
            count = self.elements[axis]
            cycles = self.spacing_wavelengths[axis] * direction_sines[..., axis]
            lobe = np.round(cycles)
            sign = 1 - 2 * (lobe * (count - 1) % 2)
            field = field * sign * np.sinc(count * (cycles - lobe)) / np.sinc(cycles - lobe)
        return field

    def _sines(self, angles_deg: Array) -> Array:
        # On a cut, a linear array depends on the angle alone, as in the paper.
        return sines(angles_deg * [1, self._shape == "map"])

    @property
    def _shape(self) -> str:
        return "map" if self.elements[1] > 1 or self.domain.dims == 2 else "cut"

    def nominal(self) -> Pattern:
        diffuse = sum(self.error_power)
        return Pattern(lambda at: self.transform(self._sines(at)) ** 2 + diffuse, self._shape)

    def draw(self, rng: np.random.Generator) -> Pattern:
        """One array with random errors and failures, scaled to peak 1 as in the paper."""
        count = self.elements[0] * self.elements[1]
        weights = (1 + self.amplitude_sigma * rng.standard_normal(count)) * np.exp(
            1j * self.phase_sigma_rad * rng.standard_normal(count)
        )
        failed = min(round(self.failed_fraction * count), count - 1)
        weights[rng.choice(count, failed, replace=False)] = 0
        table = weights.reshape(self.elements)

        def power(angles_deg: Array) -> Array:
            along, across = np.exp(
                2j * np.pi * self._sines(angles_deg) * self.spacing_wavelengths
            ).T
            rows = np.vander(along, self.elements[0], increasing=True) @ table
            return np.abs((rows * np.vander(across, self.elements[1], increasing=True)).sum(1)) ** 2

        offsets = [np.linspace(-0.1, 0.1, 41) * width for width in self.resolution_deg]
        peak = power(self.domain.angles_deg(lattice(offsets))).max()
        return Pattern(lambda at: in_blocks(power, at, 8192) / peak, self._shape)


@dataclass(frozen=True)
class Aperture(Radiator):
    """A uniformly lit disc of one size, or a rectangle of two: along the cut and across it."""

    domain: Domain
    size_wavelengths: tuple[float, ...]
    name = "aperture"

    @property
    def resolution_deg(self) -> Array:
        return np.degrees(1 / np.resize(self.size_wavelengths, self.domain.dims))

    def transform(self, direction_sines: Array) -> Array:
        from scipy.special import j1

        if len(self.size_wavelengths) == 2:
            size = np.array(self.size_wavelengths[: direction_sines.shape[-1]])
            return np.sinc(size * direction_sines).prod(axis=-1)
        x = np.pi * self.size_wavelengths[0] * np.linalg.norm(direction_sines, axis=-1) + 1e-12
        return 2 * j1(x) / x

    def nominal(self) -> Pattern:
        return Pattern(lambda at: self.transform(sines(at)) ** 2, "map")


class Reference(Antenna):
    """A pattern from before launch. Its phase is lost, so its amplitude has no sign."""

    name = "reference"
    error_power = (1e-3, 1e-3)

    def __init__(self, domain: Domain, pattern: Pattern) -> None:
        self.domain, self.pattern = domain, pattern
        self._power = domain.tabulated(self._filled, margin=0.1)

    def _filled(self, points: Array) -> Array:
        """The pattern on a square lattice, with the nearest known value where it has none."""
        from scipy.ndimage import distance_transform_edt

        side = round(len(points) ** (1 / self.domain.dims))
        table = self.domain.profile(self.pattern, points).reshape([side] * self.domain.dims)
        nearest = distance_transform_edt(
            np.isnan(table), return_distances=False, return_indices=True
        )
        return table[tuple(nearest)].ravel()

    def amplitude(self, points: Array) -> Array:
        return np.sqrt(np.maximum(self._power(points), 0.0))

    @cached_property
    def resolution_deg(self) -> Array:
        """Along each line through the peak: the spacing of the nulls, if there are enough.

        Otherwise, that of the uniform aperture whose amplitude has the same rms slope.
        """
        from scipy.signal import find_peaks

        domain, count = self.domain, 1025 if self.domain.dims == 1 else 129
        table = self.amplitude(lattice(domain.axes(count))).reshape([count] * domain.dims)
        peak = np.unravel_index(table.argmax(), table.shape)
        steps = []
        for line in [table] if domain.dims == 1 else [table[:, peak[1]], table[peak[0]]]:
            by_slope = np.pi * np.sqrt(np.mean(line**2) / (3 * np.mean(np.diff(line) ** 2) + 1e-60))
            nulls = find_peaks(-np.log(line + 1e-3 * line.max()), prominence=0.15)[0]
            by_nulls = np.median(np.diff(nulls)) if len(nulls) > 2 else np.inf
            steps.append(min(by_slope, by_nulls, count / 2))
        return np.array(steps) / (count - 1) * domain.width_deg

    def nominal(self) -> Pattern:
        return self.pattern
