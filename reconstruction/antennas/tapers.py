"""Amplitude tapers, and the array factor of a row of elements that has one."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import scipy

from reconstruction.arrays import Floats
from reconstruction.checks import check_number
from reconstruction.errors import PatternInputError

#: The kinds that are designed for a sidelobe level.
LEVELLED_KINDS = ("taylor", "chebyshev")
KINDS = ("uniform", *LEVELLED_KINDS, "hamming", "hann", "cosine")
#: In dB below the peak. With no taper, sidelobes are already 13.3 dB down.
LEAST_SIDELOBE_DB, USUAL_SIDELOBE_DB, MOST_SIDELOBE_DB = 13.0, 30.0, 100.0
# SciPy's default count of Taylor sidelobes that are held level.
_FEWEST_LEVEL_LOBES = 4
# A cubic spline with this many knots to a lobe holds an array factor to 1e-7 of its peak.
_KNOTS_PER_LOBE = 32


@dataclass(frozen=True)
class Taper:
    """One of SciPy's symmetric windows. Only `LEVELLED_KINDS` use `sidelobe_db`."""

    kind: str = "uniform"
    sidelobe_db: float = USUAL_SIDELOBE_DB

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise PatternInputError(f"the taper is {self.kind!r}; use one of {list(KINDS)}")
        check_number("sidelobe_db", self.sidelobe_db, LEAST_SIDELOBE_DB, MOST_SIDELOBE_DB)

    def weights(self, count: int) -> Floats:
        # A symmetric taper leaves one or two elements alike.
        if self.kind == "uniform" or count <= 2:
            return np.ones(count)
        windows = scipy.signal.windows
        if self.kind == "taylor":
            # Lower sidelobes need more held level: 2 A^2 + 1/2, with cosh(pi A) the field ratio.
            a = np.arccosh(10 ** (self.sidelobe_db / 20)) / np.pi
            level_lobes = max(int(np.ceil(2 * a**2 + 0.5)), _FEWEST_LEVEL_LOBES)
            # SciPy takes any level, though its stubs ask for a whole number.
            return np.asarray(windows.taylor(count, level_lobes, cast(int, self.sidelobe_db)))
        if self.kind == "chebyshev":
            with warnings.catch_warnings():
                # SciPy's caution is about spectral analysis, not arrays.
                warnings.filterwarnings("ignore", "This window is not suitable")
                return np.asarray(windows.chebwin(count, self.sidelobe_db))
        return np.asarray(windows.get_window(self.kind, count, fftbins=False))


UNIFORM = Taper()


class Row:
    """Evenly spaced elements. `cycles` is their spacing in wavelengths times the direction cosine.

    `factor` is the field, 1 at the peak.
    """

    def __init__(self, count: int, taper: Taper) -> None:
        self.count, self.weights = count, taper.weights(count)
        self.factor: Callable[[Floats], Floats] = partial(_uniform_factor, count)
        if np.ptp(self.weights) > 0:
            self.factor = _tabulated_factor(self.weights)

    @property
    def effective_count(self) -> float:
        """(sum of w)^2 / sum of w^2: the untapered elements that would average errors as well."""
        return float(self.weights.sum() ** 2 / np.sum(self.weights**2))


def _uniform_factor(count: int, cycles: Floats) -> Floats:
    """sin(N pi c) / (N sin(pi c)): the paper's array factor, centred.

    It is taken about the nearest grating lobe, where that form would be 0 / 0.
    """
    lobe = np.round(cycles)
    angle = np.pi * (cycles - lobe) + 1e-20
    factor = np.sin(count * angle) / (count * np.sin(angle))
    if count % 2 == 0 and lobe.any():
        return factor * (1 - 2 * (lobe % 2))
    return factor


def _tabulated_factor(weights: Floats) -> Callable[[Floats], Floats]:
    """The sum of w_n cos(2 pi c (n - (N - 1) / 2)) over the sum of w, from a spline.

    It is even about c = 0 and c = 1, so a table between them, mirrored at its ends, holds it all.
    """
    count, steps = len(weights), _KNOTS_PER_LOBE * len(weights)
    spectrum = np.append(np.fft.fft(weights, steps), weights.sum()) / weights.sum()
    centred = spectrum * np.exp(1j * np.pi * (count - 1) * np.linspace(0, 1, steps + 1))
    table = scipy.ndimage.spline_filter(centred.real, mode="mirror")

    def factor(cycles: Floats) -> Floats:
        index = steps * np.abs((cycles + 1) % 2 - 1).reshape(1, -1)
        found = scipy.ndimage.map_coordinates(table, index, prefilter=False, mode="mirror")
        return found.reshape(np.shape(cycles))

    return factor
