"""Fixed bases that are orthonormal on a domain's grid. A new basis is one new function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reconstruction.arrays import Array, qr_root
from reconstruction.domain import Domain
from reconstruction.errors import PatternInputError

#: Takes positions from 0 to 1, with grid point m at (m - 1/2) / M; a term count; and M.
AxisBasis = Callable[[Array, int, int], Array]


def dct(position: Array, terms: int, grid_points: int) -> Array:
    """The DCT-II cosines, at exact positions rather than the nearest grid points."""
    columns = np.sqrt(2 / grid_points) * np.cos(np.pi * np.outer(position, np.arange(terms)))
    columns[:, 0] /= np.sqrt(2)
    return columns


def legendre(position: Array, terms: int, grid_points: int) -> Array:
    """Legendre polynomials, made orthonormal on the grid."""
    nodes = (np.arange(grid_points) + 0.5) / grid_points
    on_grid, here = (
        np.polynomial.legendre.legvander(2 * x - 1, terms - 1) for x in (nodes, position)
    )
    return np.linalg.solve(qr_root(on_grid).T, here.T).T


AXIS_BASES: dict[str, AxisBasis] = {"dct": dct, "legendre": legendre}


@dataclass(frozen=True)
class Basis:
    name: str
    domain: Domain
    rows: Callable[[Array], Array]

    @cached_property
    def on_grid(self) -> Array:
        return self.rows(self.domain.grid)

    @property
    def terms(self) -> int:
        return self.on_grid.shape[1]


def product_basis(name: str, domain: Domain, terms: tuple[int, ...]) -> Basis:
    """`terms` functions along each coordinate; on a map, all their products."""
    count = domain.grid_points

    def rows(points: Array) -> Array:
        position = (0.5 + (points - domain.low_deg) / domain.width_deg * (count - 1)) / count
        parts = [AXIS_BASES[name](x, n, count) for x, n in zip(position.T, terms, strict=True)]
        if len(parts) == 1:
            return parts[0]
        return (parts[0][:, :, None] * parts[1][:, None]).reshape(len(points), np.prod(terms))

    return Basis(name, domain, rows)


def pca_basis(
    domain: Domain, patterns: Callable[[Array], Array], terms: int | None, tolerance: float
) -> Basis:
    """Principal components of some patterns, which `patterns` gives as columns at any points."""
    _, singular, right = np.linalg.svd(patterns(domain.grid), full_matrices=False)
    rank = int(np.sum(singular > 1e-9 * singular[0]))
    terms = terms or fewest_terms(singular**2, singular @ singular, tolerance)
    if terms > rank:
        raise PatternInputError(
            f"the reference patterns span only {rank} independent shapes, and model.terms is "
            f"{terms}; lower it or add patterns"
        )
    mixing = right[:terms].T / singular[:terms]
    return Basis("pca", domain, lambda points: patterns(points) @ mixing)


def fewest_terms(energies: Array, total: float, tolerance: float) -> int:
    """The paper's K_min: the fewest leading terms that leave out at most a share of the energy."""
    return min(int(np.sum(np.cumsum(energies) < (1 - tolerance) * total)) + 1, len(energies))


def terms_for(name: str, domain: Domain, power: Array, tolerance: float) -> int:
    """Terms a side that a pattern on the grid needs."""
    count = domain.grid_points
    most = min(count, 500) if name == "dct" else min(count, int(5 * count**0.5))
    matrix = AXIS_BASES[name]((np.arange(count) + 0.5) / count, most, count)
    if domain.dims == 1:
        return fewest_terms((power @ matrix) ** 2, float(power @ power), tolerance)
    energy = (matrix.T @ power.reshape(count, count) @ matrix) ** 2
    within = np.diag(energy.cumsum(axis=0).cumsum(axis=1))
    return fewest_terms(np.diff(within, prepend=0), float(power @ power), tolerance)
