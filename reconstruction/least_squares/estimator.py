"""The paper's estimator: unweighted least squares on a fixed basis."""

from collections.abc import Iterator

import numpy as np

from reconstruction.arrays import (
    LONG_BLOCK,
    Z_95,
    Floats,
    Mask,
    in_blocks,
    or_all,
    row_blocks,
    slopes,
    to_db,
)
from reconstruction.bayes.features import Features
from reconstruction.error_model import independent_variances, power_loadings
from reconstruction.errors import UnderdeterminedError
from reconstruction.estimate import DRAWS, Estimate
from reconstruction.least_squares.bases import Basis
from reconstruction.linear_algebra import qr_root
from reconstruction.metrics.crosses import covered_by
from reconstruction.samples import Samples
from reconstruction.shared_errors import LinkLevel, stated_errors

# Past this, noise of 1e-4 of the peak comes out as large as the pattern itself.
WORST_CONDITION = 1e6
# The error of too few terms hardly changes with samples beyond this many.
_TRUNCATION_SAMPLES = 2000
# With fewer samples to spare than this, the residuals say too little about the noise.
_FEWEST_SPARE = 3
# A sample whose leverage is this near 1 is fitted exactly, whatever it reads.
_LEAST_SPARE_SHARE = 1e-6


class LeastSquares:
    """The linear map from readings at some points to the basis coefficients, by QR in blocks.

    With Psi the (n, K) basis rows, it is (Psi' Psi)^-1 Psi': the paper's section III-B.
    """

    def __init__(
        self, basis: Basis, points: Floats, worst_condition: float = WORST_CONDITION
    ) -> None:
        self.basis, self.points = basis, points
        if len(points) < basis.terms:
            raise UnderdeterminedError(
                f"{len(points)} samples can't fix {basis.terms} {basis.name} terms. Take more "
                'samples, lower model.terms, or use model.kind = "bayes"'
            )
        root: Floats = np.empty((0, basis.terms))
        for _, rows in self._blocks():
            root = qr_root(root, rows)
        _, self.singular, right = np.linalg.svd(root)
        rank = int(np.count_nonzero(self.singular * worst_condition > self.singular[0]))
        if rank < basis.terms:
            spans = " by ".join(f"{x.min():.4g} to {x.max():.4g}" for x in points.T)
            raise UnderdeterminedError(
                f"the design is rank-deficient: {len(points)} samples at {spans} deg fix only "
                f"{rank} of the {basis.terms} {basis.name} terms (condition number above "
                f"{worst_condition:.0e}). Narrow antenna.sector_deg to where the samples lie, "
                'lower model.terms, or use model.kind = "bayes"'
            )
        #: factor @ factor.T is the inverse of the information matrix.
        self.factor = right.T / self.singular

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        for part in row_blocks(len(self.points), LONG_BLOCK):
            yield part, self.basis.rows(self.points[part])

    def coefficients(self, readings: Floats) -> Floats:
        """For one column of readings or several. A second pass restores the digits of plain QR."""
        found = np.zeros((self.basis.terms, *readings.shape[1:]))
        for _ in range(2):
            white = sum(
                (rows @ self.factor).T @ (readings[part] - rows @ found)
                for part, rows in self._blocks()
            )
            found = found + self.factor @ white
        return found

    def leverage(self) -> Floats:
        """The share of each reading that comes back in its own fitted value."""
        return np.concatenate(
            [np.sum((rows @ self.factor) ** 2, axis=1) for _, rows in self._blocks()]
        )

    def covariances(
        self, samples: Samples, power_squared: Floats, slope_squared: Floats, slope: Floats
    ) -> dict[str, Floats]:
        """Each noise source's covariance of the coefficients, (K, K). `slope` is (n, dims).

        It is W' N W for noise of covariance N, with W = Psi (Psi' Psi)^-1. For equal noise that is
        the paper's Proposition 1.
        """
        variances = independent_variances(samples, power_squared, slope_squared)
        shared, power = stated_errors(samples), np.sqrt(power_squared)
        terms, sources = self.basis.terms, np.array(samples.instants.sources)
        found: dict[str, Floats] = {name: np.zeros((terms, terms)) for name in variances}
        sums = {error.name: np.zeros((error.size, terms)) for error in shared}
        by_term = np.zeros((terms, len(sources)))
        for part, rows in self._blocks():
            influence = rows @ self.factor @ self.factor.T
            for name, variance in variances.items():
                if variance[part].any():
                    found[name] += (influence.T * variance[part]) @ influence
            for error in shared:
                np.add.at(sums[error.name], error.index[part], influence * power[part, None])
            domain = self.basis.domain
            by_term += influence.T @ power_loadings(domain, samples[part], power[part], slope[part])
        found |= {error.name: error.stated_covariance(sums[error.name].T) for error in shared}
        for source in dict.fromkeys(samples.instants.sources):
            own = by_term[:, sources == source]
            found[source] = found.get(source, 0.0) + own @ own.T
        return found

    def persistent_misfit(self, samples: Samples, power: Floats, slope: Floats) -> float:
        """The sum of squared residuals that terms with the loadings L leave: |L|^2 - |Q'L|^2."""
        total, fitted = 0.0, np.zeros((self.basis.terms, samples.instants.terms))
        for part, rows in self._blocks():
            loadings = power_loadings(self.basis.domain, samples[part], power[part], slope[part])
            total += float(np.sum(loadings**2))
            fitted += (rows @ self.factor).T @ loadings
        return max(float(total - np.sum(fitted**2)), 0.0)

    def on_grid(self, covariance: Floats) -> Floats:
        return np.maximum(np.sum((self.basis.on_grid @ covariance) * self.basis.on_grid, axis=1), 0)

    def truncation(self, prior: Features, points: Floats) -> Floats:
        """F such that F F' is the second moment, at `points`, of the error from too few terms."""
        fewer = self
        if len(self.points) > _TRUNCATION_SAMPLES:
            fewer = LeastSquares(
                self.basis, self.points[:: len(self.points) // _TRUNCATION_SAMPLES], 1e15
            )
        sampled, wanted = prior.columns(fewer.points), prior.columns(points)
        return self.basis.rows(points) @ fewer.coefficients(sampled) - wanted

    def error_bound(self, noise_norm: float, power: Floats, sampled_power: Floats) -> float:
        """Proposition 1's bound on the error's norm, given a pattern on the grid and samples.

        It is (|what the basis misses at the samples| + |noise|) / Psi's least singular value, plus
        |what it misses on the grid|.
        """
        kept = self.basis.on_grid.T @ power
        at_samples = sampled_power - in_blocks(
            lambda at: self.basis.rows(at) @ kept, self.points, LONG_BLOCK
        )
        misfit = (np.linalg.norm(at_samples) + noise_norm) / self.singular[-1]
        return float(misfit + np.linalg.norm(power - self.basis.on_grid @ kept))


def fit_least_squares(
    basis: Basis, samples: Samples, kept: Mask | None = None, prior: Features | None = None
) -> Estimate:
    """Fit the basis to the `kept` samples, by default all.

    The band holds the noise and, given a `prior`, the expected error from too few terms. Raises
    `UnderdeterminedError` if the samples can't fix every term.
    """
    samples.check_measured(basis.domain.dims)
    kept = np.ones(len(samples), dtype=bool) if kept is None else kept
    domain, used = basis.domain, samples[kept]
    solver = LeastSquares(basis, used.points)
    coefficients = solver.coefficients(used.power)

    def pattern(points: Floats) -> Floats:
        return in_blocks(lambda at: basis.rows(at) @ coefficients, points, LONG_BLOCK)

    fitted = pattern(samples.points)
    slope = slopes(pattern, samples.points, 1e-4)
    slope_squared = np.sum(slope**2, axis=1)
    variances = independent_variances(samples, fitted**2, slope_squared)
    noise = sum(variances.values(), np.full(len(samples), 1e-24))
    covariances = solver.covariances(used, fitted[kept] ** 2, slope_squared[kept], slope[kept])
    # A residual keeps the share 1 - leverage of its variance, and of its miss by the others.
    spare = np.ones(len(samples))
    spare[kept] = 1 - solver.leverage()
    spare[spare < _LEAST_SPARE_SHARE] = np.nan
    residual = samples.power - fitted
    ratio = 1.0
    if len(used) - basis.terms >= _FEWEST_SPARE:
        expected = np.nansum((noise * spare)[kept])
        expected += solver.persistent_misfit(used, fitted[kept], slope[kept])
        ratio = float(np.sqrt(np.sum(residual[kept] ** 2) / expected))
    stated = sum(covariances.values(), np.zeros((basis.terms, basis.terms)))
    unseen = covariances.get(LinkLevel.name, 0.0)
    covariances["unstated_noise"] = max(ratio**2 - 1, 0) * (stated - unseen)
    covariance = stated + covariances["unstated_noise"]
    parts = {name: solver.on_grid(matrix) for name, matrix in covariances.items()}
    if prior:
        parts["truncation"] = np.sum(solver.truncation(prior, domain.grid) ** 2, axis=1)
    power, deviation = pattern(domain.grid), np.sqrt(sum(parts.values()))
    covered = covered_by(domain, used.points)

    def draws(points: Floats) -> Floats:
        values, vectors = np.linalg.eigh(covariance)
        factor = basis.rows(points) @ (vectors * np.sqrt(np.maximum(values, 0)))
        if prior:
            factor = np.hstack([factor, solver.truncation(prior, points)])
        weights = np.random.default_rng(0).standard_normal((DRAWS, factor.shape[1]))
        return pattern(points) + weights @ factor.T

    # With no prior, the fit stands in for the pattern, and the bound holds the noise alone.
    typical = (prior.mean(at) if prior else pattern(at) for at in (domain.grid, used.points))
    bound = solver.error_bound(float(np.sqrt(noise[kept].sum())) * max(ratio, 1), *typical)
    return Estimate(
        power=power,
        low=power - Z_95 * deviation,
        high=power + Z_95 * deviation,
        deviation=deviation,
        covered=covered,
        kept=kept,
        predicted=samples.power - residual / spare,
        z=residual / np.sqrt(noise * spare) / max(ratio, 1),
        draws=draws,
        mean=pattern,
        budget=lambda: {name: float(part[or_all(covered)].mean()) for name, part in parts.items()},
        noise_ratio=ratio,
        points=samples.points,
        gain=np.ones(len(samples)),
        details={
            "kind": "dct",
            "basis": basis.name,
            "terms": basis.terms,
            "condition_number": float(solver.singular[0] / solver.singular[-1]),
            "noise_mse_db": float(to_db(np.trace(stated) / len(domain.grid))),
            "error_bound_mse_db": float(to_db(bound**2 / len(domain.grid))),
            "includes_truncation": prior is not None,
            "coefficients": coefficients.tolist(),
            "covariance": covariance.tolist(),
        },
    )
