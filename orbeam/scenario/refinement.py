"""Better orbits or attitude than a plan was made with."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from orbeam.errors import InputError
from orbeam.inputs import orbit_files
from orbeam.inputs.attitude_files import names_own_frame
from orbeam.inputs.names import name_key
from orbeam.inputs.source import PathName, Source, matching_paths
from orbeam.inputs.table import TableInput, as_source
from orbeam.scenario.keys.attitude import Place
from orbeam.scenario.keys.ends import Orbit
from orbeam.scenario.scenario import Scenario
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.trajectory import Trajectory

Orbits = TableInput | Sequence[TableInput | tuple[str, TableInput]] | Mapping[str, TableInput]


class _Satellite(NamedTuple):
    """`key` is its table in the scenario, and `aliases` all that a file may call it."""

    key: str
    name: str
    aliases: set[str]


def _satellite(key: str, name: str, orbit: Orbit, trajectory: Trajectory) -> _Satellite:
    aliases = [name, orbit.id]
    if isinstance(trajectory, Sgp4Orbit):
        aliases += [trajectory.sets[0].id, trajectory.sets[0].name]
    return _Satellite(key, name, {name_key(str(alias)) for alias in aliases if alias})


def _satellites(scenario: Scenario) -> list[_Satellite]:
    target = scenario.settings.target
    found = []
    if target.orbit:
        found.append(_satellite("target", target.name, target.orbit, scenario.target.trajectory))
    for index, calibrator in enumerate(scenario.settings.calibrator):
        if calibrator.orbit:
            name, trajectory = scenario.names[index], scenario.trajectory_of(index)
            found.append(_satellite(f"calibrator.{index}", name, calibrator.orbit, trajectory))
    return found


def _named_paths(orbits: Orbits) -> list[tuple[str | None, TableInput]]:
    if isinstance(orbits, Mapping):
        return list(orbits.items())
    if isinstance(orbits, Sequence) and not isinstance(orbits, str):
        return [item if isinstance(item, tuple) else (None, item) for item in orbits]
    return [(None, orbits)]


def _sources(given: TableInput) -> list[Source]:
    if isinstance(given, pd.DataFrame):
        return [as_source(given)]
    return [Source.read(each) for each in matching_paths(given, Path())]


def _file_key(given: TableInput) -> TableInput:
    """A path given here starts from the current folder, and not from the scenario's."""
    return given if isinstance(given, pd.DataFrame) else str(Path(given).absolute())


def _objects(sources: list[Source]) -> dict[int | str, set[str]]:
    objects: dict[int | str, set[str]] = {}
    for source in sources:
        for each, names in orbit_files.object_names(source).items():
            objects.setdefault(each, set()).update(names)
    return objects


def kept_mountings(scenario: Scenario) -> dict[str, Any]:
    """A boresight that was aimed at a place stays where it is in the body, as a vector."""
    kept = {}
    if isinstance(scenario.settings.antenna.boresight, Place):
        kept["antenna.boresight"] = scenario.target.antenna_axes[0].tolist()
    for index, keys in enumerate(scenario.settings.calibrator):
        antenna = scenario.screenings[index].pair.calibrator.antenna
        if antenna and isinstance(keys.boresight, Place):
            kept[f"calibrator.{index}.boresight"] = antenna.axes[0].tolist()
    return kept


def orbit_overrides(scenario: Scenario, orbits: Orbits) -> dict[str, Any]:
    """A file alone serves every satellite that it holds; one with a name serves that satellite.

    A path with `*` joins its files.
    """
    satellites = _satellites(scenario)
    overrides: dict[str, Any] = {}
    ephemerides: dict[tuple[str, bool], PathName] = {}
    for wanted, given in _named_paths(orbits):
        sources = _sources(given)
        path = sources[0].name if isinstance(given, pd.DataFrame) else given
        objects = _objects(sources)
        matches = {}
        for key, name, aliases in satellites:
            if wanted is None or name_key(wanted) in (name_key(name), key):
                ids = [each for each, names in objects.items() if aliases & names]
                if len(ids) == 1 or (wanted and len(objects) == 1):
                    matches[f"{key}.orbit"] = {
                        "file": _file_key(given),
                        "id": next(iter(ids), None),
                    }
        if not matches:
            names = [satellite.name for satellite in satellites]
            raise InputError(
                f"{path}: can't tell which of its {len(objects):,} object(s) is "
                f"{wanted or 'one'} of {names}. Give a file with one object as --orbit NAME=FILE"
            )
        if not orbit_files.is_catalog(sources[0]):
            for key in matches:
                # Two days given one by one: the second must not silently replace the first.
                earlier = ephemerides.setdefault((key, wanted is None), path)
                if earlier != path:
                    raise InputError(
                        f"{earlier} and {path} both give {key}. Keep one, or join them with a * "
                        "in one path, in quotes: --orbit 'orbits/*.sp3'"
                    )
        # A stated error was that of the orbit which this one replaces.
        kept = scenario.overrides
        overrides |= matches | {f"{k}_error": None for k in matches if f"{k}_error" not in kept}
    return overrides | kept_mountings(scenario) if overrides else {}


def attitude_overrides(scenario: Scenario, given: TableInput) -> dict[str, Any]:
    """A table keeps the frame of the scenario's own table; other formats name their own."""
    frame = getattr(scenario.settings.target.attitude, "frame", None)
    if names_own_frame(as_source(given)):
        frame = None
    attitude = {"file": _file_key(given), "frame": frame}
    return {"target.attitude": attitude} | kept_mountings(scenario)
