"""Bases, priors, noise, estimators, beam metrics and pattern formats, on plain arrays.

Power is linear, with 1 at the nominal peak gain. `angles_deg` is (n, 2): the angle along the cut,
and the angle off it. `points` is (n, dims): a domain's own one or two coordinates, in degrees.
The names in `__all__` are the public interface.

"The paper" is "Joint Low-Dimensional Modeling and Sampling Design for Sparse On-Orbit Antenna
Pattern Reconstruction", by Chen, Liu, Chen, Luo and Huang.
"""

from reconstruction.antennas import Aperture, PhasedArray
from reconstruction.bayes import fit_bayes
from reconstruction.domain import Domain
from reconstruction.errors import PatternInputError, UnderdeterminedError
from reconstruction.estimate import Estimate
from reconstruction.least_squares.bases import product_basis
from reconstruction.least_squares.estimator import fit_least_squares
from reconstruction.samples import Noise, Samples

__all__ = [
    "Aperture",
    "Domain",
    "Estimate",
    "Noise",
    "PatternInputError",
    "PhasedArray",
    "Samples",
    "UnderdeterminedError",
    "fit_bayes",
    "fit_least_squares",
    "product_basis",
]
