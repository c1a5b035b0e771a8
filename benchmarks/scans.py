"""Beam metrics from planned scans of a geostationary spot beam, flown in an outside simulator."""

import argparse
import importlib
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w
from common import SHARED, has, show, show_machine

import orbeam
from orbeam.parallel import one_thread

METRICS = (
    "pointing_offset_deg",
    "pointing_offset_off_cut_deg",
    "beamwidth_deg",
    "beamwidth_off_cut_deg",
    "peak_gain_dbi",
    "peak_sidelobe_db",
)
# Of a uniformly lit disc: the scenario's 1.5 m at 19.7 GHz, and any other's first sidelobe.
NOMINAL_WIDTH_DEG, SIDELOBE_DB = 0.598, -17.57
# The truth's offset along each axis, and its stretch along each, are uniform within these.
MOST_OFFSET_DEG, MOST_STRETCH = 0.15, 0.2
# The usual error of a geostationary TLE, in the simulator's six terms.
TLE_KM = np.array([2, 1, 0.5, 0.5, 0.5, 0.5])
DRIFT_PERIOD_S = 1800.0


class Case(NamedTuple):
    """Deviations of the faults. The fit is told of them if they are `stated`."""

    label: str
    kind: str = "cross"
    described: bool = True
    orbit: bool = False
    clock_s: float = 0.0
    attitude_bias_deg: float = 0.0
    gain_drift_db: float = 0.0
    stated: bool = True
    most_slant_ratio: float = 1.0


CASES = [
    Case("Cross"),
    Case("Cross, no antenna described", described=False),
    Case("Cross, TLE error", orbit=True),
    Case(
        "Cross, TLE error, clock 0.2 s, attitude 0.002 deg, gain drift 0.1 dB",
        orbit=True,
        clock_s=0.2,
        attitude_bias_deg=0.002,
        gain_drift_db=0.1,
    ),
    Case("Cross, gain drift of 0.1 dB that was not stated", gain_drift_db=0.1, stated=False),
    Case("Cross, beam also up to 1.2 to 1 along a diagonal", most_slant_ratio=1.2),
    Case("Raster, TLE error", kind="raster", orbit=True),
    Case("Spiral, TLE error", kind="spiral", orbit=True),
]


def beam(world: Any, case: Case, rng: np.random.Generator) -> tuple[Any, list[float]]:
    """An Airy beam, shifted, stretched and slanted, and its first four metrics."""
    centre_deg = rng.uniform(-MOST_OFFSET_DEG, MOST_OFFSET_DEG, 2)
    widths_deg = NOMINAL_WIDTH_DEG * (1 + rng.uniform(-MOST_STRETCH, MOST_STRETCH, 2))
    slant = np.tanh(rng.uniform(-1, 1) * np.log(case.most_slant_ratio))

    def truth(angle_deg: Any, off_cut_deg: Any) -> Any:
        x, y = ((np.column_stack([angle_deg, off_cut_deg]) - centre_deg) / widths_deg).T
        return world.airy(np.sqrt(x**2 + 2 * slant * x * y + y**2))

    return truth, [*centre_deg, *widths_deg]


def faults(world: Any, case: Case, rng: np.random.Generator) -> Any:
    orbits = np.array([TLE_KM * rng.standard_normal(6), np.zeros(6)])
    turn_deg = case.attitude_bias_deg * rng.standard_normal(3)
    cosine, sine = case.gain_drift_db * rng.standard_normal(2)

    def gain_db(seen: Any) -> Any:
        phase = 2 * np.pi * seen["t"] / DRIFT_PERIOD_S
        return cosine * np.cos(phase) + sine * np.sin(phase)

    return world.Faults(
        orbits=orbits if case.orbit else None,
        clock_s=case.clock_s * rng.standard_normal(),
        turn_deg=lambda t: np.tile(turn_deg, (len(t), 1)),
        gain_db=gain_db,
    )


def overrides(case: Case) -> dict[str, Any]:
    keys = ("clock_s", "attitude_bias_deg", "gain_drift_db") if case.stated else ()
    found: dict[str, Any] = {f"noise.{k}": getattr(case, k) for k in keys if getattr(case, k)}
    if "noise.gain_drift_db" in found:
        found["noise.gain_drift_s"] = DRIFT_PERIOD_S / 4
    return found if case.described else found | {"antenna.aperture_m": None}


def measured(world: Any, case: Case, trials: int, folder: Path) -> list[str]:
    scenario = world.case("next/geo", scan={"kind": case.kind})
    (folder / "geo.toml").write_text(tomli_w.dumps(scenario))
    plan = orbeam.scan(folder / "geo.toml")
    plan.save(folder / case.kind, report=False)
    scenario["target"]["attitude"] = {"file": str(folder / case.kind / "attitude.csv")}
    misses, halves, held = np.full((3, trials, len(METRICS)), np.nan)
    times_s = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        truth, true = beam(world, case, rng)
        log = world.power_log(scenario, plan.timeline, truth, rng, faults(world, case, rng))
        start_s = time.process_time()
        metrics = orbeam.reconstruct(plan, log, overrides=overrides(case)).summary["metrics"]
        times_s.append(time.process_time() - start_s)
        true += [scenario["link"]["tx_gain_dbi"], SIDELOBE_DB]
        for k, (name, value) in enumerate(zip(METRICS, true, strict=True)):
            found = metrics.get(name, dict.fromkeys(("value", "low", "high"), np.nan))
            misses[seed, k] = abs(found["value"] - value)
            halves[seed, k] = (found["high"] - found["low"]) / 2
            held[seed, k] = found["low"] <= value <= found["high"]

    def cell(columns: slice, decimals: int) -> str:
        """An omitted metric counts as not held, and shows as nan."""
        worst, half = misses[:, columns].max(), np.median(halves[:, columns])
        return f"{worst:.{decimals}f}; {half:.{decimals}f}; {held[:, columns].mean():.0%}"

    return [
        f"{case.label} ({len(plan.timeline):,} readings, {trials} trials)",
        cell(slice(0, 2), 4),
        cell(slice(2, 4), 4),
        cell(slice(4, 5), 2),
        cell(slice(5, 6), 2),
        f"{np.median(times_s):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20, help="a fifth as many for the maps")
    parser.add_argument("--only", default="", help="the cases whose label holds this")
    options = parser.parse_args()
    show_machine()
    if not has(SHARED / "trials" / "world.py", "every scan"):
        return
    sys.path.insert(0, str(SHARED / "trials"))
    world, rows = importlib.import_module("world"), []
    for case in (case for case in CASES if options.only in case.label):
        trials = options.trials if case.kind == "cross" else max(options.trials // 5, 1)
        with tempfile.TemporaryDirectory() as folder, one_thread():
            rows.append(measured(world, case, trials, Path(folder)))
    print("Each cell: the worst error; the interval's median half-width; the share that it held.\n")
    show(["Case", "Offsets, deg", "Widths, deg", "Peak, dB", "Sidelobe, dB", "CPU s"], rows)


if __name__ == "__main__":
    main()
