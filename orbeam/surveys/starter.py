"""A first scenario for two ends, from a look at their real geometry."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orbeam.errors import InputError, NoAnswerError
from orbeam.inputs.orbit_files import find_sets
from orbeam.inputs.source import Files, Source
from orbeam.scenario.scenario import Scenario
from orbeam.screening.aiming import Track, best_aim, track_of, whereabouts
from orbeam.screening.opportunities import OpportunityData, screen
from orbits.arrays import Floats, angle_between_deg, norm
from orbits.attitude import DIRECTIONS, antenna_axes
from orbits.elements import ElementSet
from orbits.geometry import angles_deg

# The shortest that fills the sector is taken. After the longest, a TLE would be stale.
_DURATIONS_H, _WELL_FILLED = (24, 48, 120), 0.9
# A first sector and tolerance for a cut, and the usual mask of a station.
_HALF_SECTOR_DEG, _OFF_CUT_DEG, _MIN_ELEVATION_DEG = 10.0, 0.5, 10.0
# A line of sight that moves less than this shows no pattern, so the target has to turn.
_LEAST_SWEEP_DEG = 2.0
# A scan is suggested only for a calibrator that is in view for this share of the time.
_SCAN_SHARE = 0.9
# A radial sector starts at the boresight if a pass comes within this share of its reach.
_NEAR_AXIS_SHARE = 0.08
# The step puts about so many epochs across the sector. Up to three smaller ones are tried.
_EPOCHS_ACROSS, _STEPS_TRIED = 40, 4
_STEPS_S = (60, 30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
_SAMPLES = 24
# Stand-ins for what only the user knows of a scan: a spot beam, and a slow spacecraft.
_SCAN_BEAMWIDTH_DEG, _SCAN_HALF_SECTOR_DEG = 1.0, 2.0
_SCAN_LIMITS = {"max_rate_deg_s": 0.02, "max_accel_deg_s2": 0.001}
_CATALOG = "catalogue"

Document = dict[str, Any]
_LOOKING_DOWN: Document = {"boresight": "nadir", "cut_axis": "ahead", "shape": "radial"}


@dataclass(frozen=True)
class Starter:
    """`document` has a scenario's tables, and `seen` says where the calibrator lies.

    `found` is None where the line of sight stands still; the document then has a `scan`.
    """

    document: Document
    catalog: Source
    seen: str
    found: OpportunityData | None


class _Sweep(NamedTuple):
    """The table `antenna`, the share of the hoped-for sector that is filled, and the rate there."""

    antenna: Document
    filled: float
    rate_deg_s: float


def _end(sets: list[ElementSet]) -> Document:
    entry = sets[-1]
    orbit = {"file": _CATALOG, "id": entry.id or entry.name}
    return {"name": entry.name or str(entry.id), "orbit": orbit}


def _start(sets: list[list[ElementSet]]) -> datetime:
    """The first whole hour after the later of the ends' newest epochs."""
    epoch_s = max(entry.epoch_utc_s for own in sets for entry in own)
    return datetime.fromtimestamp(3600 * math.ceil(epoch_s / 3600), UTC)


def _scenario(document: Document, catalog: Source) -> Scenario:
    files = Files(Path(), {_CATALOG: catalog})
    return Scenario(document, Source("the options", b""), files, {})


def _inward(low_deg: float, high_deg: float) -> list[float]:
    """Rounded inward, to whole degrees if the span is wide."""
    per_deg = 1 if high_deg - low_deg > 10 else 10
    return [math.ceil(low_deg * per_deg) / per_deg, math.floor(high_deg * per_deg) / per_deg]


def _rate_deg_s(turn_rad_s: Floats) -> float:
    """The faster passes leave few epochs, so a high quantile stands for them."""
    return float(np.degrees(np.quantile(norm(turn_rad_s), 0.9)))


def _from_a_site(track: Track) -> _Sweep:
    """Passes come from every side, so they suit a round beam that looks down."""
    cone_deg = angle_between_deg(track.toward, np.array(DIRECTIONS["nadir"]))
    near_axis = cone_deg.min() < _NEAR_AXIS_SHARE * cone_deg.max()
    sector_deg = _inward(0.0 if near_axis else cone_deg.min(), cone_deg.max())
    antenna = _LOOKING_DOWN | {"sector_deg": sector_deg}
    return _Sweep(antenna, float(near_axis), _rate_deg_s(track.turn_rad_s))


def _from_an_orbit(scenario: Scenario, track: Track) -> _Sweep:
    """A satellite draws a line through the beam, so it suits a cut along that line."""
    aim = best_aim(scenario, scenario.screenings[0], track)
    along_deg = angles_deg(track.toward[aim.rows] @ antenna_axes(aim.boresight, aim.cut_axis).T)
    sector_deg = _inward(along_deg[:, 0].min().round(1), along_deg[:, 0].max().round(1))
    antenna = {"boresight": aim.boresight, "cut_axis": aim.cut_axis, "shape": "cut"}
    rate_deg_s = _rate_deg_s(track.turn_rad_s[aim.rows])
    return _Sweep(antenna | {"sector_deg": sector_deg}, aim.filled, rate_deg_s)


def _stands_still(track: Track) -> bool:
    if track.share < _SCAN_SHARE:
        return False
    return bool(angle_between_deg(track.toward, track.toward[0]).max() < _LEAST_SWEEP_DEG)


def _as_scan(document: Document, track: Track) -> Document:
    x, y, z = track.toward[0].round(4).tolist()
    antenna = {
        "boresight": (x, y, z),
        "cut_axis": "left" if abs(x) > abs(y) + abs(z) else "ahead",
        "shape": "map",
        "sector_deg": [-_SCAN_HALF_SECTOR_DEG, _SCAN_HALF_SECTOR_DEG],
        "beamwidth_deg": _SCAN_BEAMWIDTH_DEG,
    }
    screening = {k: v for k, v in document["screening"].items() if k != "max_off_cut_deg"}
    return document | {
        "campaign": document["campaign"] | {"duration_h": 6, "step_s": 2},
        "antenna": antenna,
        "screening": screening,
        "scan": {"kind": "cross", **_SCAN_LIMITS},
    }


def _with_step(document: Document, catalog: Source, rate_deg_s: float) -> OpportunityData:
    """Sets the longest step that resolves the sector and, if one does, misses no pass."""
    longest_s = np.ptp(document["antenna"]["sector_deg"]) / _EPOCHS_ACROSS / rate_deg_s
    steps_s = [step_s for step_s in _STEPS_S if step_s <= longest_s] or [_STEPS_S[-1]]
    for step_s in steps_s[:_STEPS_TRIED]:
        document["campaign"]["step_s"] = step_s
        found = screen(_scenario(document, catalog))
        if len(found.candidates) >= _SAMPLES and not len(found.short_passes):
            break
    found.require_some()
    return found


def _ends(
    catalog: Source, target: str, calibrator: str | None, site: Document | None
) -> tuple[Document, datetime]:
    sets = [find_sets(catalog, wanted) for wanted in (target, calibrator) if wanted is not None]
    if len(sets) == 2 and sets[0] == sets[1]:
        raise InputError(f"the target and the calibrator are both {_end(sets[0])['name']}")
    other = {"name": "Station", "site": site} if site else _end(sets[1])
    return {"target": _end(sets[0]), "calibrator": [other]}, _start(sets)


def suggest_scenario(
    catalog: Source,
    target: str,
    calibrator: str | None,
    site: Document | None,
    frequency_ghz: float,
) -> Starter:
    """Of `calibrator` and `site`, one is given. The target is taken to fly LVLH."""
    ends, start = _ends(catalog, target, calibrator, site)
    document = ends | {"link": {"frequency_ghz": frequency_ghz}}
    if site:
        document["antenna"] = _LOOKING_DOWN | {"sector_deg": [0.0, 90.0]}
        document["screening"] = {"min_elevation_deg": _MIN_ELEVATION_DEG}
    else:
        sector_deg = [-_HALF_SECTOR_DEG, _HALF_SECTOR_DEG]
        document["antenna"] = {"boresight": "ahead", "cut_axis": "left", "sector_deg": sector_deg}
        document["screening"] = {"max_off_cut_deg": _OFF_CUT_DEG}
    for duration_h in _DURATIONS_H:
        document["campaign"] = {"start": start, "duration_h": duration_h, "step_s": 1}
        scenario = _scenario(document, catalog)
        track, sweep = track_of(scenario.screenings[0]), None
        if _stands_still(track):
            return Starter(_as_scan(document, track), catalog, whereabouts(track), None)
        if len(track.toward):
            sweep = _from_a_site(track) if site else _from_an_orbit(scenario, track)
        if sweep and sweep.filled >= _WELL_FILLED:
            break
    names = f"{ends['target']['name']} and {scenario.names[0]}"
    advice = "Choose another calibrator or site"
    if sweep is None:
        raise screen(scenario).shortage(f"{names} don't see each other in {duration_h} h. {advice}")
    low_deg, high_deg = sweep.antenna["sector_deg"]
    if high_deg - low_deg < _LEAST_SWEEP_DEG:
        raise NoAnswerError(
            f"{names} see each other too briefly in {duration_h} h to sweep a beam: the calibrator "
            f"lies {whereabouts(track)}. {advice}"
        )
    document["antenna"] = sweep.antenna
    found = _with_step(document, catalog, sweep.rate_deg_s)
    document["schedule"] = {"samples": min(_SAMPLES, len(found.candidates))}
    return Starter(document, catalog, whereabouts(track), found)
