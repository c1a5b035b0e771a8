"""How the error of a least-squares fit grows when some of its samples are lost."""

from collections.abc import Sequence

import numpy as np

from reconstruction.arrays import Floats, Indices
from reconstruction.bayes.features import Features
from reconstruction.error_model import independent_variances, power_loadings
from reconstruction.least_squares.estimator import LeastSquares
from reconstruction.samples import Samples
from reconstruction.shared_errors import stated_errors

# Fitting afresh is quicker for a larger group, and safer where the rest can barely replace it.
_LARGEST_GROUP, _LEAST_SPARE_SHARE = 300, 1e-3


def growth_without(
    solver: LeastSquares,
    prior: Features,
    samples: Samples,
    slope: Floats,
    groups: Sequence[Indices],
) -> Floats:
    """For each group of rows, the mean squared error without it over that with it.

    Let Q, (n, K), be the basis rows made orthonormal, and r the residuals. By Woodbury's identity,
    losing the rows g moves the coefficients by -T' r_g, where T = (I - Q_g Q_g')^-1 Q_g. With G
    taking coefficients to the grid, and d the error there, E|d|^2 grows by

        trace(T G'G T' E(r_g r_g')) - 2 trace(T' E(r_g d') G).

    It is NaN for a group that must be fitted afresh. `slope` is that of the prior's mean.
    """
    domain = solver.basis.domain
    rows = solver.basis.rows(samples.points) @ solver.factor
    scale = len(domain.grid[domain.judged]) ** -0.5
    to_grid = scale * solver.basis.on_grid[domain.judged] @ solver.factor
    moment = to_grid.T @ to_grid
    power_squared, slope_squared = prior.expected_squares(samples)
    power = np.sqrt(power_squared)

    # Noise, of covariance N, which is never formed whole.
    variances = independent_variances(samples, power_squared, slope_squared)
    variance = sum(variances.values(), np.zeros(len(samples)))
    shared = [(e.index, e.stated_covariance(np.eye(e.size))) for e in stated_errors(samples)]
    noise_rows = variance[:, None] * rows
    for index, covariance in shared:
        sums = np.zeros((len(covariance), rows.shape[1]))
        np.add.at(sums, index, power[:, None] * rows)
        noise_rows += power[:, None] * (covariance @ sums)[index]
    fitted_noise = rows.T @ noise_rows
    residual_rows = noise_rows - rows @ fitted_noise

    # Persistent errors and the pattern itself, as columns with standard normal weights.
    columns = power_loadings(domain, samples, power, slope)
    wanted = np.zeros((len(to_grid), columns.shape[1]))
    if prior.informed:
        columns = np.hstack([columns, prior.columns(samples.points)])
        wanted = np.hstack([wanted, scale * prior.columns(domain.grid)[domain.judged]])
    fitted = rows.T @ columns
    residuals, missed = columns - rows @ fitted, to_grid @ fitted - wanted
    cross = residual_rows @ moment + residuals @ (missed.T @ to_grid)
    error = np.sum(moment * fitted_noise) + np.sum(missed**2)

    growth = np.full(len(groups), np.nan)
    for number, group in enumerate(groups):
        if len(group) > _LARGEST_GROUP or not error > 0:
            continue
        own = rows[group]
        spare = np.eye(len(group)) - own @ own.T
        if np.linalg.eigvalsh(spare).min(initial=1) < _LEAST_SPARE_SHARE:
            continue
        spread = np.diag(variance[group]) + residuals[group] @ residuals[group].T
        spread -= residual_rows[group] @ own.T + own @ noise_rows[group].T
        for index, covariance in shared:
            between = covariance[np.ix_(index[group], index[group])]
            spread += np.outer(power[group], power[group]) * between
        shift = np.linalg.solve(spare, own)
        added = np.sum((shift @ moment @ shift.T) * spread) - 2 * np.sum(shift * cross[group])
        growth[number] = 1 + added / error
    return growth
