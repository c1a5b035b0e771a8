"""How often `compare` and a verdict are wrong, on campaigns flown in an outside simulator."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from common import SHARED, has, show, show_machine

import orbeam
from orbeam.parallel import Workers, run_tasks

ELEMENTS, FAILED, SIGMA = 64, 10, 0.1
SHIFT_DEG, PARTIAL_BELOW_DEG = 0.03, 3.0
# The usual error of a low TLE, in the simulator's six terms.
TLE_KM = np.array([1, 1.5, 0.2, 0.2, 0.2, 0.2])
FINE_DEG = np.linspace(-8.5, 9, 17_501)
MASK_DEG = [2.0, 7.0]
# A requirement that is "just missed" is missed by this, in dB or deg.
HAIR = 1e-4
ROOM = {"dB": 1.0, "deg": 0.05}


def outside() -> Any:
    sys.path.insert(0, str(SHARED / "trials"))
    return importlib.import_module("world")


def arrays(rng: np.random.Generator) -> list[Any]:
    """A line array with errors, and the same with one more dead element. Each peaks at 1."""
    weights = (1 + SIGMA * rng.standard_normal(ELEMENTS)) * np.exp(
        1j * SIGMA * rng.standard_normal(ELEMENTS)
    )
    order = rng.permutation(ELEMENTS)

    def pattern(failed: int) -> Any:
        live = np.where(np.isin(np.arange(ELEMENTS), order[:failed]), 0, weights)

        def raw(angle_deg: Any) -> Any:
            phase = np.pi * np.sin(np.radians(angle_deg))[:, None] * np.arange(ELEMENTS)
            return np.abs(np.exp(1j * phase) @ live) ** 2

        peak = raw(np.linspace(-1, 1, 2001)).max()
        return lambda angle_deg, off_cut_deg=0.0: raw(angle_deg) / peak

    return [pattern(FAILED), pattern(FAILED + 1)]


def requirements(truth: Any, gain_dbi: float, room_db: float, room_deg: float) -> dict[str, Any]:
    """Each limit lies so far beyond the truth; a negative room misses it."""
    power = truth(FINE_DEG)
    left_deg, right_deg = (
        scipy.optimize.brentq(lambda at: truth(np.array([at]))[0] - 0.5, 0, side)
        for side in (-1.5, 1.5)
    )
    width_deg, offset_deg = right_deg - left_deg, abs(left_deg + right_deg) / 2
    tops = (power[1:-1] > power[:-2]) & (power[1:-1] > power[2:]) & (power[1:-1] < 0.5)
    masked = power[(MASK_DEG[0] <= FINE_DEG) & (MASK_DEG[1] >= FINE_DEG)]
    return {
        "peak_gain_dbi": [gain_dbi - room_db, 99],
        "beamwidth_deg": [0, width_deg + room_deg],
        "max_pointing_offset_deg": offset_deg + room_deg,
        "max_sidelobe_db": 10 * np.log10(power[1:-1][tops].max()) + room_db,
        "mask": {
            "angle_deg": MASK_DEG,
            "max_dbi": gain_dbi + 10 * np.log10(masked.max()) + room_db,
        },
    }


def trial(tables: dict[str, Any], path: Path, with_tle_error: bool, seed: int) -> dict[str, bool]:
    world, plan, rng = outside(), orbeam.load_plan(path), np.random.default_rng(seed)
    before, failed = arrays(rng)

    def turned(angle_deg: Any, off_cut_deg: Any = 0.0) -> Any:
        return before(angle_deg - 0.1)

    def log(truth: Any) -> pd.DataFrame:
        orbits = TLE_KM * rng.standard_normal((2, 6)) if with_tle_error else None
        return world.power_log(tables, plan.timeline, truth, rng, world.Faults(orbits=orbits))

    first = orbeam.reconstruct(plan, log(before))
    same_log = log(before)
    seconds = {
        "Unchanged": same_log,
        "Unchanged, a third uncovered": log(before)[plan.timeline["angle_deg"] < PARTIAL_BELOW_DEG],
        f"Shifted by {SHIFT_DEG} deg": log(lambda at, off: before(at - SHIFT_DEG)),
        "One more failed element": log(failed),
    }
    found = {
        f"changed: {name}": orbeam.compare(first, orbeam.reconstruct(plan, each)).summary["changed"]
        for name, each in seconds.items()
    }
    again = orbeam.reconstruct(plan, same_log, overrides={"antenna.reference": first.pattern})
    found["changed: Unchanged, the first as reference"] = again.summary["reference"]["changed"]
    judged_log, gain_dbi = log(turned), tables["link"]["tx_gain_dbi"]
    for name, rooms in (("just missed", (-HAIR, -HAIR)), ("met with room", ROOM.values())):
        wanted = {"requirements": requirements(turned, gain_dbi, *rooms)}
        items = orbeam.reconstruct(plan, judged_log, overrides=wanted).summary["requirements"]
        found |= {f"pass: {key}, {name}": item["verdict"] == "pass" for key, item in items.items()}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument(
        "--case", choices=("paper", "swarm"), default="paper", help="swarm has TLE errors"
    )
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    show_machine()
    if not has(SHARED / "trials" / "world.py", "every decision"):
        return
    tables = outside().case(
        options.case, model=None, schedule={"method": None}, noise={"gain_db": 0.1}
    )
    if options.case == "swarm":
        tables["campaign"]["duration_h"] = 24
    with tempfile.TemporaryDirectory() as folder:
        path = orbeam.plan(tables).save(folder, report=False)[0]
        tasks = [(tables, path, options.case == "swarm", seed) for seed in range(options.trials)]
        counts = pd.DataFrame(run_tasks(trial, tasks, Workers(options.jobs, None, False))).sum()
    show(["Answer: case", f"Of {options.trials}"], list(counts.items()))


if __name__ == "__main__":
    main()
