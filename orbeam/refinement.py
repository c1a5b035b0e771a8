"""Better orbits or attitude than a plan was made with."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orbeam.errors import InputError
from orbeam.inputs import orbit_files
from orbeam.inputs.source import PathName, Source
from orbeam.sampling import measure
from orbeam.scenario import Scenario
from orbeam.settings import name_key
from orbits.arrays import angle_between_deg
from orbits.sgp4_orbit import Sgp4Orbit

Orbits = PathName | Sequence[PathName | tuple[str, PathName]] | Mapping[str, PathName]


def _satellites(scenario: Scenario) -> dict[str, tuple[str, set[str]]]:
    """By the key of its orbit: each satellite's name, and all that a file may call it."""
    settings = scenario.settings
    found = [
        ("target", settings.target.name, settings.target.orbit, scenario.transmitter.trajectory)
    ]
    for index, (calibrator, screening) in enumerate(
        zip(settings.calibrator, scenario.screenings, strict=True)
    ):
        if calibrator.orbit:
            trajectory: Any = screening.pair.receiver.trajectory
            found.append(
                (f"calibrator.{index}", scenario.names[index], calibrator.orbit, trajectory)
            )
    satellites = {}
    for key, name, orbit, trajectory in found:
        known = (
            (trajectory.sets[0].id, trajectory.sets[0].name)
            if isinstance(trajectory, Sgp4Orbit)
            else ()
        )
        satellites[f"{key}.orbit"] = (
            name,
            {name_key(str(alias)) for alias in (name, orbit.id, *known) if alias},
        )
    return satellites


def orbit_overrides(scenario: Scenario, orbits: Orbits) -> dict[str, Any]:
    """A file alone serves every satellite that it holds; one with a name serves that satellite."""
    items: Any = (
        orbits.items()
        if isinstance(orbits, Mapping)
        else orbits
        if isinstance(orbits, list | tuple)
        else [orbits]
    )
    satellites = _satellites(scenario)
    overrides: dict[str, Any] = {}
    for item in items:
        wanted, path = item if isinstance(item, tuple) else (None, item)
        source = Source.read(path)
        objects = orbit_files.object_names(source)
        matches = {}
        for key, (name, aliases) in satellites.items():
            if wanted is None or name_key(wanted) in (name_key(name), key.removesuffix(".orbit")):
                ids = [each for each, names in objects.items() if aliases & names]
                if len(ids) == 1 or (wanted and len(objects) == 1):
                    matches[key] = {"file": str(Path(path).absolute()), "id": next(iter(ids), None)}
        if not matches:
            names = [name for name, _ in satellites.values()]
            raise InputError(
                f"{source.name}: can't tell which of its {len(objects):,} object(s) is "
                f"{wanted or 'one'} of {names}. Give a file with one object as --orbit NAME=FILE"
            )
        overrides |= matches
    return overrides


def angles_moved(
    before: Scenario, after: Scenario, samples: pd.DataFrame
) -> dict[str, float] | None:
    """How far the line of sight moved in the antenna's frame; None if nothing can be compared."""
    utc_s, calibrator = samples["utc_s"].to_numpy(), samples["calibrator"].to_numpy()
    old, new = (
        measure(s, utc_s, calibrator, lambda look: look.sight_antenna_km) for s in (before, after)
    )
    moved_deg = angle_between_deg(old, new)
    moved_deg = moved_deg[np.isfinite(moved_deg)]
    if not len(moved_deg):
        return None
    return {"rms": float(np.sqrt(np.mean(moved_deg**2))), "max": float(moved_deg.max())}
