"""Recompute the simulation section of the paper with Orbeam's own code.

"Joint Low-Dimensional Modeling and Sampling Design for Sparse On-Orbit Antenna Pattern
Reconstruction", by Chen, Liu, Chen, Luo and Huang.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import EXAMPLES, show
from scipy.interpolate import CubicSpline, PchipInterpolator, make_interp_spline

import orbeam
import scheduler
from orbeam.parallel import one_thread
from reconstruction.arrays import to_db
from reconstruction.least_squares.bases import fewest_terms, product_basis
from reconstruction.least_squares.estimator import LeastSquares

GRID_ERROR = {
    50: (-46.37, -47.42, -45.23),
    100: (-61.45, -63.04, -60.43),
    200: (-77.13, -79.85, -75.50),
    400: (-93.39, -96.94, -90.69),
    800: (-109.39, -112.22, -105.94),
}
SAMPLES_NEEDED = {-60: (24, None, 120, 40), -70: (28, None, None, 48), -75: (32, None, None, 64)}
AT_24_SAMPLES = (-67.62, -30.16, -29.98, -40.73)
REGULAR_GRID = {
    "greedy": (-68.07, 1.64, -66.19),
    "uniform": (-67.41, 1.58, -66.42),
    "random": (28.20, 3.63e6, -116.48),
    "midpoint": (None, None, None),
}
INTERPOLATORS = {
    "Linear": lambda x, y: make_interp_spline(x, y, k=1),
    "PCHIP": PchipInterpolator,
    "Spline": CubicSpline,
}
BUDGETS = (8, 12, 16, 20, 24, 28, 32, 40, 48, 64, 80, 96, 120)


class Experiment:
    def __init__(self, trials: int) -> None:
        self.scenario = orbeam.load_scenario(EXAMPLES / "paper.toml")
        antenna = self.scenario.antenna
        self.domain, self.basis, self.rng = antenna.domain, antenna.basis, np.random.default_rng(0)
        self.patterns = [antenna.known[0].draw(self.rng) for _ in range(trials)]
        self.grid = self.domain.grid
        self.truth = self.at(self.grid)

    def at(self, points: Any) -> Any:
        """A column for each trial."""
        return np.column_stack([self.domain.profile(pattern, points) for pattern in self.patterns])

    def noisy(self, power: Any) -> Any:
        return power + self.scenario.settings.noise.floor * self.rng.standard_normal(power.shape)

    def fit(self, points: Any, readings: Any, basis: Any = None) -> Any:
        basis = basis or self.basis
        # The paper also solves the singular designs that Orbeam would refuse.
        return basis.on_grid @ LeastSquares(basis, points, np.inf).coefficients(readings)

    def mse_db(self, estimates: Any, trials: Any = slice(None)) -> Any:
        return to_db(np.mean((estimates - self.truth[:, trials]) ** 2, axis=0))


def beside(ours: float, published: float | None, form: str = ".2f") -> str:
    return f"{ours:{form}} ({'-' if published is None else format(published, form)})"


def grid_error(run: Experiment) -> None:
    def midpoints(count: int) -> Any:
        return (-10 + 20 * (np.arange(count) + 0.5) / count)[:, None]

    fine, rows = run.at(midpoints(6400)), []
    for count, published in GRID_ERROR.items():
        coarse = PchipInterpolator(midpoints(count)[:, 0], run.at(midpoints(count)))
        errors_db = to_db(np.mean((coarse(midpoints(6400)[:, 0]) - fine) ** 2, axis=0))
        rows.append([count, *map(beside, np.percentile(errors_db, [50, 5, 95]), published)])
    show(["Table I: grid points", "Median MSE (dB)", "5th percentile", "95th percentile"], rows)


def energy(run: Experiment) -> Any:
    energies = (product_basis("dct", run.domain, (400,)).on_grid.T @ run.truth) ** 2
    kept = np.median(np.cumsum(energies, axis=0) / energies.sum(axis=0), axis=1)
    terms = np.median([fewest_terms(column, column.sum(), 1e-4) for column in energies.T])
    rows = [
        ["Terms for 99.99 %", beside(terms, 23, "g")],
        ["Share in 23 terms (%)", beside(100 * kept[22], 99.99, ".3f")],
    ]
    show(["DCT energy", "Median"], rows)
    return kept


def sample_efficiency(run: Experiment) -> dict[str, list[float]]:
    curves: dict[str, list[float]] = {name: [] for name in ("DCT", *INTERPOLATORS)}
    for count in BUDGETS:
        rows = np.sort(scheduler.select(run.basis.on_grid, count, "uniform").indices)
        points, readings = run.grid[rows], run.noisy(run.truth[rows])
        estimates = {"DCT": run.fit(points, readings, product_basis("dct", run.domain, (count,)))}
        estimates |= {
            name: make(points[:, 0], readings)(run.grid[:, 0])
            for name, make in INTERPOLATORS.items()
        }
        for name, estimate in estimates.items():
            curves[name].append(float(np.median(run.mse_db(estimate))))
    table = [
        [
            "MSE at 24 samples (dB)",
            *map(beside, (c[BUDGETS.index(24)] for c in curves.values()), AT_24_SAMPLES),
        ]
    ]
    for target_db, published in SAMPLES_NEEDED.items():
        needed = (
            next((n for n, e in zip(BUDGETS, c, strict=True) if e <= target_db), "-")
            for c in curves.values()
        )
        table.append(
            [
                f"Samples for {target_db} dB",
                *(f"{a} ({b or '-'})" for a, b in zip(needed, published, strict=True)),
            ]
        )
    table.append(
        [
            "MSE at 120 samples (dB)",
            *map(beside, (c[-1] for c in curves.values()), (-80, None, None, -80)),
        ]
    )
    show(["Table II", *curves], table)
    print(f"The sample counts tried were {BUDGETS}; the paper does not list its own.\n")
    return curves


def regular_grid(run: Experiment) -> dict[str, Any]:
    """For each method, rows of MSE, condition number and log det by trial."""
    found = {}
    for method in REGULAR_GRID:
        groups = [[n] for n in range(len(run.patterns))] if method == "random" else [slice(None)]
        parts = []
        for seed, trials in enumerate(groups):
            choice = scheduler.select(run.basis.on_grid, 24, method, seed=seed)
            readings = run.noisy(run.truth[choice.indices][:, trials])
            errors_db = run.mse_db(run.fit(run.grid[choice.indices], readings), trials)
            parts.append(np.broadcast_arrays(errors_db, choice.condition_number, choice.log_det))
        found[method] = np.hstack(parts)
    rows = [
        [m, *map(beside, np.median(found[m], axis=1), REGULAR_GRID[m], (".2f", ".3g", ".2f"))]
        for m in found
    ]
    show(["Regular grid", "Median MSE (dB)", "Condition number", "Log det"], rows)
    errors_db, condition, log_det = found["random"]
    with_condition, with_log_det = np.corrcoef([errors_db, np.log10(condition), log_det])[0, 1:]
    rows = [
        ["log condition number", beside(with_condition, 0.964, ".3f")],
        ["log det", beside(with_log_det, -0.666, ".3f")],
    ]
    show(["Correlation of MSE with", "Over random designs"], rows)
    return found


def orbit(run: Experiment) -> dict[str, Any]:
    found = orbeam.opportunities(run.scenario)
    angles, ranges = found.summary["angle_deg"], found.summary["range_km"]
    designs = {}
    for name, method in (("D-optimal", "greedy"), ("Feasible uniform", "uniform")):
        plan = orbeam.plan(run.scenario.changed({"schedule.method": method}))
        points = plan.timeline[["angle_deg"]].to_numpy()
        estimates = run.fit(points, run.noisy(run.at(points)))
        designs[name] = {"plan": plan, "estimates": estimates, "mse_db": run.mse_db(estimates)}
    best, uniform = (design["mse_db"] for design in designs.values())
    rows = [
        ["Epochs", beside(found.summary["epochs"], 2881, "d")],
        ["Feasible epochs", beside(found.summary["candidates"], 276, "d")],
        ["Angles (deg)", f"{beside(angles[0], -8.84)} to {beside(angles[1], 9.44)}"],
        ["Ranges (km)", f"{beside(ranges[0], 340.3, '.1f')} to {beside(ranges[1], 912.8, '.1f')}"],
        ["Median MSE, D-optimal (dB)", beside(np.median(best), -59.87)],
        ["Median MSE, feasible uniform (dB)", beside(np.median(uniform), -25.39)],
        ["Median gain of D-optimal (dB)", beside(np.median(uniform - best), 34.21)],
        ["Trials that D-optimal wins (%)", beside(100 * np.mean(best < uniform), 98.6, ".1f")],
    ]
    nearest = int(np.hypot(best + 64.02, uniform + 29.81).argmin())
    rows.append(
        [
            "Our trial nearest the paper's example (dB)",
            f"{beside(best[nearest], -64.02)} and {beside(uniform[nearest], -29.81)}",
        ]
    )
    show(["Orbit experiment", "Value"], rows)
    return designs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also draw the paper's figures")
    arguments = parser.parse_args()
    start_s = time.perf_counter()
    print(f"Orbeam's value, then the paper's in brackets. {arguments.trials} trials.\n")
    with one_thread():
        run = Experiment(arguments.trials)
        grid_error(run)
        results = energy(run), sample_efficiency(run), regular_grid(run), orbit(run)
    print(f"Took {time.perf_counter() - start_s:.0f} s.")
    if arguments.figures:
        from paper_figures import draw

        print(*draw(arguments.figures, run, BUDGETS, *results), sep="\n")


if __name__ == "__main__":
    main()
