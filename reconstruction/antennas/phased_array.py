"""A line or a rectangle of elements, with random errors and failures."""

import numpy as np

from reconstruction.antennas.base import ErrorPower, Radiator
from reconstruction.antennas.tapers import UNIFORM, Row, Taper
from reconstruction.arrays import LONG_BLOCK, Floats, in_blocks
from reconstruction.checks import check_count, check_number
from reconstruction.directions import sines
from reconstruction.domain import Domain, lattice
from reconstruction.patterns import Pattern

# No array is perfect, whatever its scenario says: each element is off by at least 3 % and 2 deg.
_LEAST_ELEMENT_VARIANCE = 1e-3
# Where no errors are stated, the fit starts from 1 dB with 4 % of the elements dead, and 8 deg.
_TYPICAL_AMPLITUDE_VARIANCE, _TYPICAL_PHASE_VARIANCE = 0.05, 0.02


class PhasedArray(Radiator):
    """An evenly spaced array. A pair of values means along the cut, then across it.

    Each element's weight has a normal error of `amplitude_sigma` (relative) and of
    `phase_sigma_rad`, and the share `failed_fraction` of the elements is dead. If all three are 0
    they are not stated: the fit then starts from typical errors, and `draw` makes none.
    """

    name = "array"

    def __init__(
        self,
        domain: Domain,
        elements: int | tuple[int, int],
        spacing_wavelengths: float | tuple[float, float] = 0.5,
        amplitude_sigma: float = 0.0,
        phase_sigma_rad: float = 0.0,
        failed_fraction: float = 0.0,
        taper: Taper | tuple[Taper, Taper] = UNIFORM,
    ) -> None:
        self.domain = domain
        self.elements = elements if isinstance(elements, tuple) else (elements, 1)
        if not isinstance(spacing_wavelengths, tuple):
            spacing_wavelengths = spacing_wavelengths, spacing_wavelengths
        self.spacing_wavelengths = spacing_wavelengths
        for count, spacing in zip(self.elements, spacing_wavelengths, strict=True):
            check_count("elements", count, 1)
            check_number("spacing_wavelengths", spacing, 1e-12)
        check_number("amplitude_sigma", amplitude_sigma, 0, 1)
        check_number("phase_sigma_rad", phase_sigma_rad, 0, 1)
        check_number("failed_fraction", failed_fraction, 0, 0.9)
        self.amplitude_sigma, self.phase_sigma_rad = amplitude_sigma, phase_sigma_rad
        self.failed_fraction = failed_fraction
        self.errors_stated = any((amplitude_sigma, phase_sigma_rad, failed_fraction))
        tapers = taper if isinstance(taper, tuple) else (taper, taper)
        self._rows = [Row(*pair) for pair in zip(self.elements, tapers, strict=True)]

    @property
    def error_power(self) -> ErrorPower:
        """An element's error variance over the effective count. Failures are amplitude errors."""
        count = self._rows[0].effective_count * self._rows[1].effective_count
        if not self.errors_stated:
            return ErrorPower(_TYPICAL_AMPLITUDE_VARIANCE / count, _TYPICAL_PHASE_VARIANCE / count)
        working = 1 - self.failed_fraction
        amplitude = (self.amplitude_sigma**2 + self.failed_fraction) / working
        phase = self.phase_sigma_rad**2 / working
        least = _LEAST_ELEMENT_VARIANCE
        return ErrorPower((amplitude + least) / count, (phase + least) / count)

    @property
    def resolution_deg(self) -> Floats:
        size = np.multiply(self.elements, self.spacing_wavelengths)
        return np.degrees(1 / size)[: self.domain.dims]

    def transform(self, direction_sines: Floats) -> Floats:
        """The product of the array factors along each axis."""
        field: Floats = np.ones(direction_sines.shape[:-1])
        for axis in range(direction_sines.shape[-1]):
            cycles = self.spacing_wavelengths[axis] * direction_sines[..., axis]
            field = field * self._rows[axis].factor(cycles)
        return field

    def _sines(self, angles_deg: Floats) -> Floats:
        if self._shape == "map":
            return sines(angles_deg)
        # On a cut, a linear array depends on the angle alone, as in the paper.
        return sines(angles_deg * [1, 0])

    @property
    def _shape(self) -> str:
        return "map" if self.elements[1] > 1 or self.domain.dims == 2 else "cut"

    def nominal(self) -> Pattern:
        diffuse = self.error_power.total
        return Pattern(lambda at: self.transform(self._sines(at)) ** 2 + diffuse, self._shape)

    def draw(self, rng: np.random.Generator) -> Pattern:
        """One array with random errors and failures, scaled to peak 1 as in the paper."""
        count = self.elements[0] * self.elements[1]
        weights = (1 + self.amplitude_sigma * rng.standard_normal(count)) * np.exp(
            1j * self.phase_sigma_rad * rng.standard_normal(count)
        )
        failed = min(round(self.failed_fraction * count), count - 1)
        weights[rng.choice(count, failed, replace=False)] = 0
        table = weights.reshape(self.elements) * np.outer(*(row.weights for row in self._rows))

        def power(angles_deg: Floats) -> Floats:
            along, across = np.exp(
                2j * np.pi * self._sines(angles_deg) * self.spacing_wavelengths
            ).T
            rows = np.vander(along, self.elements[0], increasing=True) @ table
            return np.abs((rows * np.vander(across, self.elements[1], increasing=True)).sum(1)) ** 2

        # Errors this small move the peak by less than a tenth of the resolution.
        offsets = [np.linspace(-0.1, 0.1, 41) * width for width in self.resolution_deg]
        peak = power(self.domain.angles_deg(lattice(offsets))).max()
        return Pattern(lambda at: in_blocks(power, at, LONG_BLOCK) / peak, self._shape)
