"""Orbits from files: catalogues of element sets, and ephemerides."""

import difflib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from orbeam.errors import InputError
from orbeam.inputs.ephemeris_files import ephemeris_objects, ephemeris_reader, read_ephemeris
from orbeam.inputs.names import listed, name_key
from orbeam.inputs.source import Source
from orbits.elements import Catalog, ElementSet
from orbits.ephemeris import Ephemeris
from orbits.formats import ccsds, omm, tle, tle_json
from orbits.sgp4_orbit import Sgp4Orbit

_MOST_LISTED = 8


class FoundOrbit(NamedTuple):
    """`sets` has the element sets that each file gave; it is empty for an ephemeris."""

    trajectory: Sgp4Orbit | Ephemeris
    warnings: list[str]
    sets: list[list[ElementSet]]


def _catalog_reader(source: Source) -> Callable[[str], Catalog] | None:
    kind = ccsds.message_kind(source.text)
    if kind not in (None, "OMM") or ephemeris_reader(source):
        return None
    if kind == "OMM" or omm.looks_like_omm(source.text):
        return omm.read_omm
    if tle_json.looks_like_tle_json(source.text):
        return tle_json.read_tle_json
    return tle.read_tle if tle.looks_like_tle(source.text) else None


def is_catalog(source: Source) -> bool:
    return _catalog_reader(source) is not None


@lru_cache(maxsize=2)
def read_catalog(source: Source) -> Catalog:
    reader = _catalog_reader(source)
    if reader is None:
        raise source.not_a("a catalogue of element sets (TLE or OMM)")
    with source.parsing():
        return reader(source.text)


def _label(entry: ElementSet) -> str:
    return f"{entry.name} ({entry.id})" if entry.name else str(entry.id)


def _listed(labels: list[str]) -> str:
    return listed(labels, _MOST_LISTED)


def _near_matches(catalog: Catalog, wanted: str) -> str:
    by_name = {name_key(entry.name): entry for entry in catalog.sets}
    by_id = {str(entry.id): entry for entry in catalog.sets}
    known, key = by_id if wanted.isdigit() else by_name, name_key(wanted)
    near = [name for name in known if key in name] or difflib.get_close_matches(key, known, 5)
    if near:
        return f"Near matches: {_listed([_label(known[name]) for name in near])}"
    return f"It holds {_listed([_label(entry) for entry in by_id.values()])}"


def _own_sets(source: Source, wanted: int | str | None) -> list[ElementSet]:
    """As `find_sets`, but empty if the object is not in the file."""
    catalog = read_catalog(source)
    if wanted is None:
        sets, bad = catalog.sets, catalog.bad
    else:
        number, key = tle.catalog_number(str(wanted)), name_key(str(wanted))
        ids = {number} - {None}
        if isinstance(wanted, str):
            ids |= {entry.id for entry in catalog.sets if name_key(entry.name) == key}
        sets = [
            e for e in catalog.sets if (name_key(e.name) == key if e.id is None else e.id in ids)
        ]
        bad = [e for e in catalog.bad if ids.intersection(e.ids) or name_key(e.name) == key]
    objects = Catalog(sets).objects()
    if len(objects) > 1:
        what = "the file holds" if wanted is None else f"the name {wanted!r} fits"
        raise source.error(
            f"{what} {len(objects):,} objects: {_listed([_label(o[0]) for o in objects])}. "
            "Give the catalogue number of one as id"
        )
    if bad:
        raise source.error(bad[0].reason, bad[0].line)
    return sets


def _not_found(source: Source, wanted: int | str | None) -> InputError:
    catalog = read_catalog(source)
    if not catalog.sets and not catalog.bad:
        return source.error("it holds no element set; it may have been cut short")
    unread = f" ({len(catalog.bad)} entries can't be read)" if catalog.bad else ""
    return source.error(f"no object is {wanted!r}{unread}. {_near_matches(catalog, str(wanted))}")


def find_sets(source: Source, wanted: int | str | None) -> list[ElementSet]:
    """Every set of one object, by catalogue number or name. A broken one of its own is an error."""
    sets = _own_sets(source, wanted)
    if not sets:
        raise _not_found(source, wanted)
    return sets


def read_elements(sources: Sequence[Source], wanted: int | str | None) -> FoundOrbit:
    by_file = [_own_sets(source, wanted) for source in sources]
    objects = Catalog([entry for sets in by_file for entry in sets]).objects()
    if not objects:
        raise _not_found(sources[0], wanted)
    if len(objects) > 1:
        raise sources[0].error(
            f"with the files joined to it, it holds {_listed([_label(o[0]) for o in objects])}. "
            "Give the catalogue number of one as id"
        )
    warnings = [
        f"{source.name}, {entry.warning}"
        for source, sets in zip(sources, by_file, strict=True)
        for entry in sets
        if entry.warning
    ]
    return FoundOrbit(Sgp4Orbit(objects[0]), warnings[:1], by_file)


def join_orbit(
    sources: Sequence[Source], wanted: int | str | None, frame: str | None, near_utc_s: float
) -> FoundOrbit:
    """One object's orbit from one file or several.

    `frame` is a plain table's, and `near_utc_s` tells what its times mean if they are numbers.
    """
    catalogs = [source for source in sources if is_catalog(source)]
    if not catalogs:
        return FoundOrbit(*read_ephemeris(sources, wanted, frame, near_utc_s), [])
    for other in sources:
        if other not in catalogs:
            raise other.not_a(f"a catalogue of element sets, to join to {catalogs[0].name}")
    if frame:
        raise catalogs[0].error("element sets have their own frame; remove frame from the orbit")
    return read_elements(catalogs, wanted)


def excerpt(sets: list[ElementSet]) -> str:
    """A small file that reads back as just these sets."""
    if any(entry.lines is None for entry in sets):
        return omm.write_omm(sets)
    return "".join(
        "\n".join(([f"0 {e.name}"] if e.name else []) + [*(e.lines or ()), ""]) for e in sets
    )


def object_names(source: Source) -> dict[int | str, set[str]]:
    """For each object in a file: an `id` that finds it, and every name that it goes by."""
    if not is_catalog(source):
        return {key.id or key.name: set(map(name_key, key)) for key in ephemeris_objects(source)}
    catalog = read_catalog(source)
    found: dict[int | str, set[str]] = {i: {str(i)} for entry in catalog.bad for i in entry.ids}
    return found | {e.id or e.name: {str(e.id), name_key(e.name)} for e in catalog.sets}


def object_labels(source: Source) -> dict[int | str, str]:
    """For each object in a file: an `id` that finds it, and its name as the file writes it."""
    if not is_catalog(source):
        return {key.id or key.name: key.name or key.id for key in ephemeris_objects(source)}
    return {e.id or e.name: e.name or str(e.id) for e in read_catalog(source).sets}
