"""`scheduler.select` against pivoted QR and the best known designs."""

import runpy
import time
import tracemalloc
from functools import partial

import numpy as np
import scipy.linalg
from common import SHARED, best_time_s, has, show, show_machine

import scheduler
from orbeam.parallel import one_thread
from orbits.arrays import Floats
from reconstruction.domain import Domain
from reconstruction.least_squares.bases import product_basis

PEER_PROBLEMS = SHARED / "cases" / "selection.py"
# Rows, terms, picks and seed; then R AlgDesign's log det and CPU seconds, from another machine.
PROBLEMS = {
    (276, 24, 24, 0): "-68.14 in 0.04 s",
    (276, 24, 24, 2): "-71.52 in 0.03 s",
    (10_000, 24, 48, 0): "-50.04 in 6.4 s",
    (100_000, 64, 128, 0): "over 40 s",
    (1_000_000, 64, 128, 0): "not run",
}


def own_rows(count: int, terms: int, seed: int) -> Floats:
    """DCT rows at angles that crowd at both ends, as a swinging line of sight gives them."""
    angles_deg = 9.5 * np.sin(np.random.default_rng(seed).uniform(0, 2 * np.pi, count))
    return product_basis("dct", Domain("cut", (-10, 10), 400), terms).rows(angles_deg)


def main() -> None:
    show_machine()
    rows, make_rows = [], own_rows
    if has(PEER_PROBLEMS, "AlgDesign's own problems"):
        make_rows = runpy.run_path(str(PEER_PROBLEMS))["selection_rows"]
    for (count, terms, picks, seed), peer in PROBLEMS.items():
        matrix = make_rows(count, terms, seed)
        qr_s = best_time_s(
            partial(scipy.linalg.qr, matrix.T, pivoting=True, mode="r"), 2, time.perf_counter
        )
        row = [f"{count:,}, {terms}, {picks}, {seed}", "-" if make_rows is own_rows else peer]
        for method in ("greedy", "exchange"):
            select = partial(scheduler.select, matrix, picks, method)
            taken_s = best_time_s(select, 2, time.perf_counter)
            ratio = f" = {taken_s / qr_s:.2f} QR" if count > 10_000 else ""
            row.append(f"{select().log_det:.2f} in {taken_s:.3f} s{ratio}")
        tracemalloc.start()
        choice = scheduler.select(matrix, picks)
        peak_mb = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        rows.append(
            [
                *row,
                f"{choice.log_det - terms * np.log(choice.efficiency_bound):.2f}",
                f"{peak_mb:.0f} MB",
            ]
        )
    show(
        [
            "Rows, terms, picks, seed",
            "AlgDesign",
            "Greedy",
            "Exchange",
            "Proven ceiling",
            "Memory beyond the rows",
        ],
        rows,
    )


if __name__ == "__main__":
    with one_thread():
        main()
