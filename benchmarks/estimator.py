"""The estimator's CPU time, against an earlier release and against scikit-learn.

python benchmarks/estimator.py [--against 5a6fb6e]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, EXAMPLES, ROOT, best_time_s, has, show, show_machine

MWA = DATA / "mwa" / "samples_by_angle.csv"
MWA_SECTOR_DEG = 70


def described() -> Callable[[], Any]:
    import orbeam

    changes = {"model": None, "schedule.method": None, "noise.gain_db": 0.1}
    plan = orbeam.plan(orbeam.load_scenario(EXAMPLES / "paper.toml", changes))
    logs = [orbeam.simulate(plan, seed=seed).power for seed in range(6)]
    orbeam.reconstruct(plan, logs[0])
    return lambda: [orbeam.reconstruct(plan, log) for log in logs[1:]]


def station() -> Callable[[], Any]:
    """The ESBC station's own antenna, from a day of every GPS satellite that has an orbit."""
    import orbeam

    log = pd.read_csv(DATA / "esbc" / "gps_cn0.csv.gz").query("satellite != 'G04'")
    site = {"latitude_deg": 55.493563, "longitude_deg": 8.456821, "height_m": 56.5}
    scenario = {
        "campaign": {"start": "2020-06-25T00:00:00Z", "duration_h": 23.7, "step_s": 30},
        "target": {"site": site, "role": "receive"},
        "calibrator": [{"orbit": {"file": str(DATA / "esbc" / "GRG*.SP3.gz"), "id": "G*"}}],
        "antenna": {
            "boresight": "zenith",
            "cut_axis": "ahead",
            "shape": "map",
            "sector_deg": [-80, 80],
        },
        "screening": {"max_cone_deg": 80},
        "link": {"frequency_ghz": 1.57542},
        "noise": {"calibrator_gain_db": 1},
    }
    return lambda: orbeam.reconstruct(orbeam.load_scenario(scenario), log)


def tile() -> Callable[[], Any]:
    import orbeam

    keys = {"antenna.shape": "map", "antenna.sector_deg": [-MWA_SECTOR_DEG, MWA_SECTOR_DEG]}
    orbeam.fit(pd.read_csv(MWA)[::300], keys)
    return lambda: orbeam.fit(MWA, keys)


def tile_by_scikit_learn() -> Callable[[], Any]:
    """A Matern process in dB on the medians of 5 deg cells, as many as Orbeam takes.

    It gives its band on 61 by 61 points, as Orbeam does.
    """
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    def fit() -> Any:
        table = pd.read_csv(MWA).query("theta_deg <= @MWA_SECTOR_DEG")
        place = table["theta_deg"] * np.exp(1j * np.radians(table["phi_deg"]))
        table = table.assign(x=place.to_numpy().real, y=place.to_numpy().imag)
        cells = table.groupby([table["x"] // 5, table["y"] // 5]).median()
        kernel = kernels.ConstantKernel() * kernels.Matern(15, nu=2.5) + kernels.WhiteKernel(0.1)
        process = GaussianProcessRegressor(kernel, normalize_y=True)
        process.fit(cells[["x", "y"]].to_numpy(), cells["gain_db"].to_numpy())
        axis = np.linspace(-MWA_SECTOR_DEG, MWA_SECTOR_DEG, 61)
        return process.predict(np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2), return_std=True)

    return fit


JOBS = {each.__name__: each for each in (described, station, tile, tile_by_scikit_learn)}


def cpu_s(job: str, source: Path) -> float:
    """In a new interpreter that imports Orbeam from `source`, on one thread."""
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(source)}
    command = [sys.executable, __file__, "--job", job]
    return json.loads(subprocess.check_output(command, env=os.environ | threads))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="5a6fb6e", help="a commit")
    parser.add_argument("--job", choices=JOBS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        print(best_time_s(JOBS[options.job](), 1, time.process_time))
        return
    show_machine()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.against], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        pairs = [
            ("Five described fits of 24 samples", "described", options.against, "described", folder)
        ]
        if has(MWA, "the real logs"):
            pairs += [
                (
                    "A station's day of 29,000 readings",
                    "station",
                    options.against,
                    "station",
                    folder,
                ),
                ("The MWA tile over 70 deg", "tile", "scikit-learn", "tile_by_scikit_learn", ROOT),
            ]
        rows = []
        for name, job, rival, rivals_job, source in pairs:
            own_s, rival_s = cpu_s(job, ROOT), cpu_s(rivals_job, Path(source))
            rows.append([name, f"{own_s:.1f}", rival, f"{rival_s:.1f}", f"{own_s / rival_s:.2f}"])
    show(["Fit", "CPU s", "Against", "Its CPU s", "Ratio"], rows)


if __name__ == "__main__":
    main()
