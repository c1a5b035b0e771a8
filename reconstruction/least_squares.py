"""The paper's estimator: unweighted least squares on a fixed basis."""

from collections.abc import Iterator

import numpy as np

from reconstruction.arrays import Z_95, Array, in_blocks, qr_root, slopes, to_db
from reconstruction.bases import Basis
from reconstruction.errors import UnderdeterminedError
from reconstruction.estimate import Estimate
from reconstruction.features import Features
from reconstruction.samples import Samples

# Past this, noise of 1e-4 of the peak comes out as large as the pattern itself.
WORST_CONDITION = 1e6
_BLOCK = 8192
_TRUNCATION_SAMPLES = 2000


class LeastSquares:
    """The linear map from readings at some points to the basis coefficients, by QR in blocks."""

    def __init__(
        self, basis: Basis, points: Array, worst_condition: float = WORST_CONDITION
    ) -> None:
        self.basis, self.points = basis, points
        if len(points) < basis.terms:
            raise UnderdeterminedError(
                f"{len(points)} samples can't fix {basis.terms} {basis.name} terms. Take more "
                'samples, lower model.terms, or use model.kind = "bayes"'
            )
        root = np.empty((0, basis.terms))
        for _, rows in self._blocks():
            root = qr_root(root, rows)
        _, self.singular, right = np.linalg.svd(root)
        rank = int(np.sum(self.singular * worst_condition > self.singular[0]))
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

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        for start in range(0, len(self.points), _BLOCK):
            part = slice(start, start + _BLOCK)
            yield part, self.basis.rows(self.points[part])

    def coefficients(self, readings: Array) -> Array:
        """For one column of readings or several. A second pass restores the digits of plain QR."""
        found = np.zeros((self.basis.terms, *readings.shape[1:]))
        for _ in range(2):
            white = sum(
                (rows @ self.factor).T @ (readings[part] - rows @ found)
                for part, rows in self._blocks()
            )
            found = found + self.factor @ white
        return found

    def leverage(self) -> Array:
        return np.concatenate(
            [np.sum((rows @ self.factor) ** 2, axis=1) for _, rows in self._blocks()]
        )

    def covariances(
        self, samples: Samples, power_squared: Array, slope_squared: Array
    ) -> dict[str, Array]:
        """Each noise source's covariance of the coefficients; for equal noise, Proposition 1."""
        variances = samples.variances(power_squared, slope_squared)
        shared = {name: pair for name, pair in samples.shared_gains().items() if pair[1]}
        terms = self.basis.terms
        found = {name: np.zeros((terms, terms)) for name in variances}
        sums = {name: np.zeros((group.max() + 1, terms)) for name, (group, _) in shared.items()}
        for part, rows in self._blocks():
            influence = rows @ self.factor @ self.factor.T
            for name, variance in variances.items():
                if variance[part].any():
                    found[name] += (influence.T * variance[part]) @ influence
            for name, (group, deviation) in shared.items():
                np.add.at(
                    sums[name],
                    group[part],
                    influence * (deviation * power_squared[part, None] ** 0.5),
                )
        return found | {name: total.T @ total for name, total in sums.items()}

    def on_grid(self, covariance: Array) -> Array:
        return np.maximum(np.sum((self.basis.on_grid @ covariance) * self.basis.on_grid, axis=1), 0)

    def truncation(self, prior: Features, points: Array) -> Array:
        """F such that F F' is the second moment, at `points`, of the error from too few terms."""
        fewer = self
        if len(self.points) > _TRUNCATION_SAMPLES:
            fewer = LeastSquares(
                self.basis, self.points[:: len(self.points) // _TRUNCATION_SAMPLES], 1e15
            )
        sampled, wanted = prior.columns(fewer.points), prior.columns(points)
        return self.basis.rows(points) @ fewer.coefficients(sampled) - wanted

    def error_bound(self, noise_norm: float, power: Array, sampled_power: Array) -> float:
        """Proposition 1's bound on the error's norm, given a pattern on the grid and samples."""
        kept = self.basis.on_grid.T @ power
        at_samples = sampled_power - in_blocks(
            lambda at: self.basis.rows(at) @ kept, self.points, _BLOCK
        )
        misfit = (np.linalg.norm(at_samples) + noise_norm) / self.singular[-1]
        return float(misfit + np.linalg.norm(power - self.basis.on_grid @ kept))


def fit_least_squares(
    basis: Basis, samples: Samples, kept: Array, prior: Features | None
) -> Estimate:
    """The band holds the noise and, given a `prior`, the expected error from too few terms."""
    domain, used = basis.domain, samples[kept]
    solver = LeastSquares(basis, used.points)
    coefficients = solver.coefficients(used.power)

    def pattern(points: Array) -> Array:
        return in_blocks(lambda at: basis.rows(at) @ coefficients, points, _BLOCK)

    fitted = pattern(samples.points)
    slope_squared = np.sum(slopes(pattern, samples.points, 1e-4) ** 2, axis=1)
    noise = sum(samples.variances(fitted**2, slope_squared).values(), np.full(len(samples), 1e-24))
    covariances = solver.covariances(used, fitted[kept] ** 2, slope_squared[kept])
    # With as many samples as terms the fit is exact, and says nothing about itself.
    spare = np.ones(len(samples))
    spare[kept] = 1 - solver.leverage()
    spare[spare < 1e-6] = np.nan
    residual = samples.power - fitted
    freedom = len(used) - basis.terms
    ratio = (
        float(np.sqrt(np.sum(residual[kept] ** 2) / np.nansum((noise * spare)[kept])))
        if freedom >= 3
        else 1.0
    )
    stated = sum(covariances.values(), np.zeros((basis.terms, basis.terms)))
    covariances["unstated_noise"] = max(ratio**2 - 1, 0) * stated
    covariance = stated + covariances["unstated_noise"]
    parts = {name: solver.on_grid(matrix) for name, matrix in covariances.items()}
    if prior:
        parts["truncation"] = np.sum(solver.truncation(prior, domain.grid) ** 2, axis=1)
    power, deviation = pattern(domain.grid), np.sqrt(sum(parts.values()))
    covered = domain.covered(used.points)

    def draws(points: Array, count: int, rng: np.random.Generator) -> Array:
        values, vectors = np.linalg.eigh(covariance)
        factor = basis.rows(points) @ (vectors * np.sqrt(np.maximum(values, 0)))
        if prior:
            factor = np.hstack([factor, solver.truncation(prior, points)])
        return pattern(points) + rng.standard_normal((count, factor.shape[1])) @ factor.T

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
        budget=lambda: {
            name: float(part[covered if covered.any() else ...].mean())
            for name, part in parts.items()
        },
        noise_ratio=ratio,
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
