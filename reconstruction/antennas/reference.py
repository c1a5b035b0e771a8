"""A pattern from before launch, as a known antenna."""

from functools import cached_property

import numpy as np
import scipy

from reconstruction.antennas.base import Antenna, ErrorPower
from reconstruction.arrays import Floats, filled
from reconstruction.domain import Domain, lattice, lobe_steps
from reconstruction.patterns import Pattern

# A reference is read a tenth beyond the sector, so that its pointing can be tuned.
_REFERENCE_MARGIN = 0.1
# A dip of 1.3 dB is a null, as filled nulls are. Depths below -60 dB are not told apart.
_NULL_PROMINENCE, _NULL_FILL = 0.15, 1e-3


class Reference(Antenna):
    """A pattern from before launch. Its phase is lost, so its amplitude has no sign."""

    name = "reference"

    def __init__(self, domain: Domain, pattern: Pattern) -> None:
        self.domain, self.pattern = domain, pattern
        self._power = domain.tabulated(self._filled, margin=_REFERENCE_MARGIN)

    @property
    def error_power(self) -> ErrorPower:
        """It holds the errors of the antenna as built, so it needs room only for a change."""
        return ErrorPower(1e-3, 1e-3)

    def _filled(self, points: Floats) -> Floats:
        """The pattern on a square lattice, with the nearest known value where it has none."""
        side = round(len(points) ** (1 / self.domain.dims))
        table = self.domain.profile(self.pattern, points).reshape([side] * self.domain.dims)
        return filled(table).ravel()

    def amplitude(self, points: Floats) -> Floats:
        if self.domain.shape == "radial":
            points = np.abs(points)
        return np.sqrt(np.maximum(self._power(points), 0.0))

    @cached_property
    def resolution_deg(self) -> Floats:
        """Along each line through the peak: the nulls' spacing, or the lobes' width if less."""
        domain, count = self.domain, 1025 if self.domain.dims == 1 else 129
        table = self.amplitude(lattice(domain.axes(count))).reshape([count] * domain.dims)
        peak = np.unravel_index(table.argmax(), table.shape)
        steps = []
        lines = [table] if domain.dims == 1 else [table[:, peak[1]], table[peak[0]]]
        for line in lines:
            depth = -np.log(line + _NULL_FILL * line.max())
            nulls = scipy.signal.find_peaks(depth, prominence=_NULL_PROMINENCE)[0]
            by_nulls = np.median(np.diff(nulls)) if len(nulls) > 2 else np.inf
            steps.append(min(lobe_steps(line), by_nulls, count / 2))
        return np.array(steps) / (count - 1) * domain.width_deg

    def nominal(self) -> Pattern:
        return self.pattern
