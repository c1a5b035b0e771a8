"""The number of basis terms at which the predicted error is least.

Too few terms miss the pattern, and too many amplify noise and aliasing. In between the error is
ragged, with a cliff where the terms reach the aperture's finest ripple.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from reconstruction.bayes.features import Features
from reconstruction.errors import UnderdeterminedError
from reconstruction.least_squares.bases import Basis
from reconstruction.least_squares.design import BasisDesign
from reconstruction.samples import Samples

#: The number of terms along each coordinate.
Sides: TypeAlias = tuple[int, ...]

# The search strides by this factor, and turns back after so many strides that gain nothing.
_STRIDE, _PATIENCE = 1.25, 2
# Between the best stride's neighbours, so many counts are tried at a time.
_FINE_TRIES = 12
# Of counts whose errors are within this factor (0.05 dB), the smallest bears lost samples best.
_AS_GOOD = 1.012
# A longer log is thinned to this, or to so many samples for each term of the first guess.
_MOST_SAMPLES, _SAMPLES_PER_TERM = 2000, 4


def _best_count(error_of: Callable[[int], float], start: int, most: int) -> int:
    """Strides down and up from `start`, then closes in. Infinite errors mark counts with no fit."""
    errors = {start: error_of(start)}
    for factor in (1 / _STRIDE, _STRIDE):
        count, misses = start, 0
        while misses < _PATIENCE and (count > 1 if factor < 1 else count < most):
            count = int(count * factor) if factor < 1 else min(int(np.ceil(count * factor)), most)
            least = min(errors.values())
            errors[count] = error_of(count)
            seeking_a_fit = factor < 1 and np.isinf(least)
            misses = 0 if errors[count] < least or seeking_a_fit else misses + 1
    while True:
        best = min(sorted(errors), key=errors.__getitem__)
        low = max((count for count in errors if count < best), default=best)
        high = min((count for count in errors if count > best), default=best)
        untried = set(np.linspace(low, high, _FINE_TRIES).round().astype(int).tolist()) - set(
            errors
        )
        if not untried:
            return min(count for count in errors if errors[count] <= _AS_GOOD * errors[best])
        errors |= {count: error_of(count) for count in sorted(untried)}


def best_sides(
    error_of: Callable[[Sides], float], start: Sides, most_a_side: int, most_in_all: int
) -> Sides:
    """The terms of least error. On a map it tries squares, and then each side on its own."""
    dims, error_once = len(start), cache(error_of)
    most = max(min(most_a_side, int(most_in_all ** (1 / dims))), 1)
    side = _best_count(lambda count: error_once((count,) * dims), min(*start, most), most)
    if dims == 1:
        return (side,)

    def best_with(other: int, axis: int, guess: int) -> int:
        """The best count along one axis, with the other's held."""
        return _best_count(
            lambda count: error_once((other, count) if axis else (count, other)),
            guess,
            max(min(most_a_side, most_in_all // other), 1),
        )

    # A side that shrinks leaves room for the other, so the first has a second turn.
    along = best_with(side, 0, side)
    across = best_with(along, 1, side)
    return best_with(across, 0, along), across


def error_of_fit(basis: Basis, prior: Features, samples: Samples, first_guess: int) -> float:
    """The predicted mean squared error of a fit to some samples; infinite if there is no fit.

    A long log is thinned. Truncation stays as it is, and noise falls as one over the samples.
    `first_guess` is a number of terms, and fixes the thinning for all the bases that are compared.
    """
    most = max(_MOST_SAMPLES, _SAMPLES_PER_TERM * first_guess)
    design = BasisDesign(basis, prior, samples[:0])
    if len(samples) <= most:
        return design.mse(samples)
    fewer = samples[np.sort(np.random.default_rng(0).choice(len(samples), most, replace=False))]
    try:
        noise = float(design.noise_errors(fewer)[basis.domain.judged].mean())
    except UnderdeterminedError:
        return np.inf
    return design.mse(fewer) - noise * (1 - most / len(samples))
