"""`orbeam design`: for the paper's target, and for a radar against chance and the catalogue."""

import resource
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from cases import case
from common import CATALOG, EXAMPLES, best_time_s, has, show, show_machine

import orbeam
from orbits.constants import EARTH_RADIUS_KM
from orbits.formats.tle import checksum
from orbits.mean_elements import MeanElements

PAPER = {
    "model": None,
    "schedule.method": None,
    "calibrator": None,
    "target.orbit.j2": True,
    "screening.max_off_cut_deg": 0.3,
}
# The elevation cut of Sentinel-1C's radar, which looks 30 deg to the right.
RADAR = {
    "antenna": {
        "boresight": {"off_nadir_deg": 30, "azimuth_deg": -90},
        "cut_axis": "right",
        "sector_deg": [-8, 8],
        "aperture_m": [0.82, 12.3],
    },
    "screening": {"range_km": [20, 1000], "max_off_cut_deg": 1},
    "link": {
        "frequency_ghz": 5.405,
        "tx_power_w": 4000,
        "tx_gain_dbi": 45,
        "rx_gain_dbi": 15,
        "bandwidth_mhz": 100,
        "noise_figure_db": 5,
        "required_snr_db": 10,
    },
    "noise": {"gain_db": 0.1, "calibrator_gain_db": 0.2},
    "schedule": {"samples": 16},
}
SEEDS, RANDOM_ORBITS = 3, 2000


def _cpu_s() -> float:
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return sum(sum(resource.getrusage(who)[:2]) for who in whose)


def paper_row(label: str, changes: dict[str, Any], seed: int) -> list[Any]:
    scenario = orbeam.load_scenario(EXAMPLES / "paper.toml", PAPER | changes)
    cpu_s, wall_s = _cpu_s(), time.perf_counter()
    found = orbeam.design(scenario, seed=seed, jobs=2)
    cpu_s, wall_s = _cpu_s() - cpu_s, time.perf_counter() - wall_s
    best, plan_s = found.designs.iloc[0], best_time_s(lambda: orbeam.plan(found.scenario), 1)
    return [
        *(label, seed, best["kind"], f"{best['predicted_error_db']:.1f}"),
        f"{best['max_angle_deg'] - best['min_angle_deg']:.2f}",
        f"{best['min_range_km']:.0f} to {best['max_range_km']:.0f}",
        *(f"{wall_s:.0f}", f"{cpu_s:.0f}", f"{cpu_s / plan_s:.0f}"),
    ]


def random_catalog(bounds: dict[str, Any], epoch_s: float) -> str:
    """Even in inclination, node, phase and axis, and in the eccentricity that the axis leaves."""
    rng, lines = np.random.default_rng(0), []
    low_km, high_km = EARTH_RADIUS_KM + np.array(bounds["altitude_km"])
    for number in range(1, RANDOM_ORBITS + 1):
        axis_km, (perigee, node, phase) = rng.uniform(low_km, high_km), rng.uniform(0, 2 * np.pi, 3)
        most = min(bounds["max_eccentricity"], 1 - low_km / axis_km, high_km / axis_km - 1)
        eccentricity = complex(rng.uniform(0, most) * np.exp(1j * perigee))
        tilt_rad = np.radians(rng.uniform(*bounds["inclination_deg"]))
        elements = MeanElements(epoch_s, axis_km, eccentricity, tilt_rad, node, phase)
        for line in elements.tle(0.0).sets[0].lines or ():
            renumbered = f"{line[:2]}{number:05d}{line[7:68]}"
            lines.append(f"{renumbered}{checksum(renumbered)}")
    return "\n".join(lines)


def rival_row(label: str, scenario: orbeam.Scenario, catalog: Path) -> list[Any]:
    """The best of a search's first five, each planned in full as a design is."""
    rows = []
    for each in orbeam.search(scenario, catalog).ranking.head(5).itertuples():
        calibrator = [{"orbit": {"file": str(catalog), "id": int(each.id)}}]
        error_db = each.predicted_error_db
        if each.samples == RADAR["schedule"]["samples"]:
            planned = orbeam.plan(scenario.changed({"calibrator": calibrator}))
            error_db = min(error_db, planned.summary["predicted_error_db"])
        rows.append((error_db, each.covered_share))
    error_db, share = min(rows)
    return [label, f"{error_db:.1f}", f"{share:.0%}"]


def radar() -> None:
    scenario = orbeam.load_scenario(case("search"), RADAR)
    found = orbeam.design(scenario)
    rows = [
        [f"Designed: {row.kind}", f"{row.predicted_error_db:.1f}", f"{row.covered_share:.0%}"]
        for row in found.designs.itertuples()
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "random.tle")
        path.write_text(random_catalog(found.summary["bounds"], scenario.grid.start_s))
        rows.append(rival_row(f"Best of {RANDOM_ORBITS:,} random orbits", scenario, path))
    rows.append(rival_row("Best of the catalogue", scenario, CATALOG))
    show(["Calibrator", "Error, dB", "Covered"], rows)


if __name__ == "__main__":
    show_machine()
    if has(CATALOG, "the radar"):
        radar()
    errors = {"None": {}, "TLE": {"target.orbit_error": "tle"}}
    show(
        [
            *("Orbit error", "Seed", "Kind", "Error, dB", "Span, deg", "Range, km"),
            *("Wall s", "CPU s", "Ratio to its plan"),
        ],
        [paper_row(label, each, seed) for label, each in errors.items() for seed in range(SEEDS)],
    )
