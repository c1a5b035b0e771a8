"""What an unknown key may have been meant to be."""

import difflib
import re
from collections.abc import Iterator
from typing import get_args

from orbeam.scenario.keys.settings import Settings
from orbeam.scenario.keys.values import Table

# Endings that give a key's unit, whether Orbeam takes that unit or not.
_UNIT = re.compile(
    r"(_(deg|degs|degrees?|rad|mrad|arcmin|arcsec|[kcm]?m|nmi|ft|wavelengths"
    r"|[mun]?s|s2|secs?|seconds|min|minutes|h|hours|d|days|[kmgt]?hz"
    r"|db[imwdc]?|[kmu]?w|watts|k|c|lin|linear|percent))+$"
)
# One slip in a short word leaves this much alike. Words that are less alike mean something else.
_LEAST_LIKENESS = 0.75
_MOST_HOMES = 3


def _tables_in(annotation: object) -> Iterator[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
    for inner in get_args(annotation):
        yield from _tables_in(inner)


def _known_keys(table: type[Table] = Settings, home: str = "") -> Iterator[tuple[str, str]]:
    """Each key, after the dotted name of its table."""
    for key, field in table.model_fields.items():
        yield home, key
        for inner in _tables_in(field.annotation):
            yield from _known_keys(inner, f"{home}.{key}".lstrip("."))


def _stem(key: str) -> str:
    return _UNIT.sub("", key)


def _alike(key: str, known: list[str]) -> list[str]:
    """The known keys that differ from it by their unit alone, or else by a slip of the pen."""
    stems = difflib.get_close_matches(_stem(key), list(map(_stem, known)), 1, _LEAST_LIKENESS)
    found = [each for each in known if _stem(each) in stems]
    unit = key.removeprefix(_stem(key))
    same_unit = [each for each in found if each == _stem(each) + unit]
    return same_unit or found or difflib.get_close_matches(key, known, 1, _LEAST_LIKENESS)


def _about_unit(key: str, meant: list[str]) -> str:
    unit = key.removeprefix(_stem(key))
    if any(each == _stem(each) + unit for each in meant):
        return ""
    return " That is another unit, so convert the value" if unit else " Mind its unit"


def _tables_words(homes: list[str]) -> str:
    outermost = min(home.count(".") for home in homes)
    names = [f"[{home}]" for home in dict.fromkeys(homes) if home.count(".") == outermost]
    return f"in {' or '.join(names[:_MOST_HOMES])}" if all(homes) else "at the top"


def hint(table: str, key: str) -> str:
    """For an unknown `key` in the table with this dotted name."""
    known, key = list(dict.fromkeys(_known_keys())), key.lower()
    siblings = [name for home, name in known if home == table]
    if key not in siblings and (homes := [home for home, name in known if name == key]):
        return f"It belongs {_tables_words(homes)}"
    if meant := _alike(key, siblings):
        return f"Did you mean {' or '.join(meant)}?{_about_unit(key, meant)}"
    if meant := _alike(key, list(dict.fromkeys(name for _, name in known))):
        where = _tables_words([home for home, name in known if name in meant])
        return f"Did you mean {' or '.join(meant)}, {where}?{_about_unit(key, meant)}"
    return f"Orbeam has no such key. Known here: {', '.join(siblings)}"
