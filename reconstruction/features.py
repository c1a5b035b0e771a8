"""The prior that planning assumes, as a finite set of features with unit weights."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from reconstruction.antennas import Antenna
from reconstruction.arrays import NEPERS_PER_DB, Array, in_blocks
from reconstruction.domain import Domain, lattice
from reconstruction.priors import Perturbed, Smooth, matern_52
from reconstruction.process import Process, pivoted_cholesky
from reconstruction.samples import Samples

_LOWEST_JUDGED = 0.01
# With nothing known, the pattern is taken to be about 0.3 of its peak, give or take as much.
_NOTIONAL_POWER = 0.3


def _planning_process(domain: Domain, antennas: Sequence[Antenna], cautious: bool) -> Process:
    if antennas:
        prior = Perturbed(antennas[0], exact=antennas[0].name == "array")
        parameters = prior.centre.copy()
        parameters[-2:] += cautious * np.log([300 if prior.exact else 3, 100])
        return Process(prior, parameters)
    length_deg = domain.width_deg / (16 if domain.dims == 1 else 4)
    variances = _NOTIONAL_POWER**2 * np.array([1.0, 1e-9, 1.0])
    return Process(Smooth(domain, matern_52, 1.0), np.log([*length_deg, *variances]))


class Features:
    """Power is `mean + features @ w`, with w standard normal, plus a small remainder.

    A `cautious` prior expects more of the unforeseen than the fit does at first. Samples that are
    chosen for it leave no region unwatched, however well the model claims to know it.
    """

    def __init__(
        self,
        domain: Domain,
        antennas: Sequence[Antenna],
        floor: float,
        gain_db: float,
        most: int,
        cautious: bool = False,
    ) -> None:
        self.domain, self.informed = domain, bool(antennas)
        self._process = process = _planning_process(domain, antennas, cautious)
        count = int(np.clip(domain.grid_points, 400, 1500)) if domain.dims == 1 else 57
        nodes = process.embed(lattice(domain.axes(count)))
        variance = process.pairwise(nodes, nodes)
        noise = floor**2 + (NEPERS_PER_DB * gain_db) ** 2 * (nodes[:, -1] ** 2 + variance)
        factor, pivots = pivoted_cholesky(
            variance,
            lambda index: process.pairwise(nodes, nodes[index]),
            np.clip(
                (0.01 if antennas and not cautious else 0.1) * noise,
                1e-11 * variance.max(),
                1e-3 * variance.max(),
            ),
            most,
        )
        self._nodes, self._lower = nodes[pivots], np.tril(factor[pivots])
        self._floor, self._gain = floor, NEPERS_PER_DB * gain_db

    def importance(self, points: Array) -> Array:
        """How much an error at each point counts in planning.

        Under gain noise, plain variance would put nearly every sample on the main lobe, though
        engineers judge the sidelobes in dB too. Under a noise floor alone this is constant.
        """
        embedded = self._process.embed(points)
        power_squared = embedded[:, -1] ** 2 + self._process.pairwise(embedded, embedded)
        power_squared += _LOWEST_JUDGED**2 * power_squared.max()
        weight = (self._floor**2 + self._gain**2 * power_squared + 1e-30) ** -0.5
        return weight / weight.mean()

    def mean(self, points: Array) -> Array:
        return self._process.mean(points) + (not self.informed) * _NOTIONAL_POWER

    def at(self, points: Array) -> tuple[Array, Array, Array]:
        """The mean, the features, and the remainder's variance."""
        process, embedded = self._process, self._process.embed(points)
        cross = in_blocks(lambda part: process.covariance(part, self._nodes), embedded, 256)
        features = solve_triangular(self._lower, cross.T, lower=True, check_finite=False).T
        left = process.pairwise(embedded, embedded) - np.einsum("ij,ij->i", features, features)
        return self.mean(points), features, np.maximum(left, 0)

    def columns(self, points: Array) -> Array:
        """The mean, then the features. Those of the grid are asked for often, and kept."""
        if points is not self.domain.grid:
            return np.column_stack(self.at(points)[:2])
        return self._grid_columns

    @cached_property
    def _grid_columns(self) -> Array:
        return self.columns(self.domain.grid.copy())

    def expected_squares(self, samples: Samples) -> tuple[Array, Array]:
        """The prior mean of power squared, and of its slope squared, which set the noise."""
        process, points = self._process, samples.points
        here = process.embed(points)
        variance = process.pairwise(here, here)
        slope_squared = np.zeros(len(points))
        if samples.noise.pointing_deg or samples.noise.position_km:
            step_deg = 1e-3 * self.domain.width_deg.min()
            for shift in step_deg * np.eye(self.domain.dims):
                there = process.embed(points + shift)
                change = (
                    variance + process.pairwise(there, there) - 2 * process.pairwise(here, there)
                )
                slope_squared += (np.maximum(change, 0) + (there - here)[:, -1] ** 2) / step_deg**2
        return here[:, -1] ** 2 + variance, slope_squared
