"""Fixed bases that are orthonormal on a domain's grid. A new basis is one new function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from reconstruction.arrays import Floats
from reconstruction.checks import as_points, check_count
from reconstruction.domain import Domain
from reconstruction.errors import PatternInputError
from reconstruction.linear_algebra import qr_root

#: Takes n positions from 0 to 1, with grid point m at (m - 1/2) / M; a term count K; and M.
#: Returns (n, K).
AxisBasis = Callable[[Floats, int, int], Floats]
# A sector would need 250 lobes to use more cosines than this.
MOST_AUTOMATIC_TERMS = 500
# Singular values below this share of the largest are rounding error.
_LEAST_SINGULAR_SHARE = 1e-9


def dct(position: Floats, terms: int, grid_points: int) -> Floats:
    """sqrt(2 / M) cos(pi k x), with term 0 over sqrt(2): the paper's DCT-II basis (section III-A).

    It is taken at exact positions rather than at the nearest grid points.
    """
    columns = np.sqrt(2 / grid_points) * np.cos(np.pi * np.outer(position, np.arange(terms)))
    columns[:, 0] /= np.sqrt(2)
    return columns


def legendre(position: Floats, terms: int, grid_points: int) -> Floats:
    """Legendre polynomials, made orthonormal on the grid."""
    nodes = (np.arange(grid_points) + 0.5) / grid_points
    on_grid, here = (
        np.polynomial.legendre.legvander(2 * x - 1, terms - 1) for x in (nodes, position)
    )
    return np.linalg.solve(qr_root(on_grid).T, here.T).T


AXIS_BASES: dict[str, AxisBasis] = {"dct": dct, "legendre": legendre}


@dataclass(frozen=True)
class Basis:
    """K functions on a domain. `on_grid` holds their values at its grid points."""

    name: str
    domain: Domain
    _function: Callable[[Floats], Floats]

    def rows(self, points: ArrayLike) -> Floats:
        """The functions at n points; (n, K)."""
        return self._function(as_points(points, self.domain.dims))

    @cached_property
    def on_grid(self) -> Floats:
        return self.rows(self.domain.grid)

    @property
    def terms(self) -> int:
        return self.on_grid.shape[1]


def most_terms(name: str, grid_points: int) -> int:
    """Past 5 sqrt(M), polynomials on M even points swing wildly between them."""
    return grid_points if name == "dct" else min(grid_points, int(5 * grid_points**0.5))


def product_basis(name: str, domain: Domain, terms: int | tuple[int, ...]) -> Basis:
    """`terms` functions, "dct" or "legendre", along each coordinate; on a map, all products."""
    count = domain.grid_points
    sides = terms if isinstance(terms, tuple) else (terms,) * domain.dims
    if name not in AXIS_BASES:
        raise PatternInputError(f"the basis {name!r} is not one of {list(AXIS_BASES)}")
    if len(sides) != domain.dims:
        raise PatternInputError(f"terms is {terms}; a {domain.shape} takes {domain.dims}")
    for side in sides:
        check_count("terms", side, 1, most_terms(name, count))

    def rows(points: Floats) -> Floats:
        position = (0.5 + (points - domain.low_deg) / domain.width_deg * (count - 1)) / count
        parts = [AXIS_BASES[name](x, n, count) for x, n in zip(position.T, sides, strict=True)]
        if len(parts) == 1:
            return parts[0]
        return (parts[0][:, :, None] * parts[1][:, None]).reshape(len(points), np.prod(sides))

    return Basis(name, domain, rows)


def pca_basis(
    domain: Domain, patterns: Callable[[Floats], Floats], terms: int | None, tolerance: float
) -> Basis:
    """Principal components of some patterns, which `patterns` gives as columns at any points."""
    _, singular, right = np.linalg.svd(patterns(domain.grid), full_matrices=False)
    rank = int(np.count_nonzero(singular > _LEAST_SINGULAR_SHARE * singular[0]))
    terms = terms or fewest_terms(singular**2, singular @ singular, tolerance)
    if terms > rank:
        raise PatternInputError(
            f"the reference patterns span only {rank} independent shapes, and model.terms is "
            f"{terms}; lower it or add patterns"
        )
    mixing = right[:terms].T / singular[:terms]
    return Basis("pca", domain, lambda points: patterns(points) @ mixing)


def fewest_terms(energies: Floats, total: float, tolerance: float) -> int:
    """The paper's K_min: the fewest leading terms that leave out at most a share of the energy."""
    return min(
        int(np.count_nonzero(np.cumsum(energies) < (1 - tolerance) * total)) + 1, len(energies)
    )


def terms_for(name: str, domain: Domain, power: Floats, tolerance: float) -> int:
    """Terms a side that a pattern on the grid needs."""
    count = domain.grid_points
    most = min(most_terms(name, count), MOST_AUTOMATIC_TERMS)
    matrix = AXIS_BASES[name]((np.arange(count) + 0.5) / count, most, count)
    if domain.dims == 1:
        return fewest_terms((power @ matrix) ** 2, float(power @ power), tolerance)
    energy = (matrix.T @ power.reshape(count, count) @ matrix) ** 2
    within = np.diag(energy.cumsum(axis=0).cumsum(axis=1))
    return fewest_terms(np.diff(within, prepend=0), float(power @ power), tolerance)
