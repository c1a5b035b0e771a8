"""Turn a scenario's text into checked settings, or into an error that names key, value and rule."""

import copy
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from orbeam.errors import OVERRIDES_MARK, InputError
from orbeam.inputs.source import Source
from orbeam.scenario.key_hints import hint
from orbeam.scenario.keys.settings import Settings

_MOST_REPORTED = 8
_TYPE_RULES = {
    "float_type": "should be a number, without quotes",
    "int_type": "should be a whole number, without quotes",
    "tuple_type": "should be a list in [brackets]",
    "model_type": "should be a table",
    "string_pattern_mismatch": "should not be empty",
}
# A goal that is set takes the place of the scenario's own.
_RIVAL_GOALS = {
    "samples": ("target_error_db", "tolerance_db", "passes"),
    "target_error_db": ("samples", "tolerance_db", "passes"),
    "tolerance_db": ("samples", "target_error_db"),
    "passes": ("samples", "target_error_db"),
}


def parse_toml(source: Source) -> dict[str, Any]:
    text = source.text.replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        advice = ""
        if seems := source.seems():
            advice = f". It seems to be {seems}"
        elif "\\" in line:
            advice = ". Write paths with / or in 'single quotes'"
        elif re.search("[\u201c\u201d\u2018\u2019]", line):
            advice = '. Use straight quotes: "'
        elif re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
            advice = ". Write decimals with a point"
        shown = f"\n  {line[:120]}" if line else ""
        raise source.error(f"this is not a valid TOML scenario: {error}{advice}{shown}") from None


def parse_assignment(text: str) -> tuple[str, Any]:
    """`key=value`, where the value is TOML, plain text, or nothing to remove the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text!r} must be key=value, like schedule.samples=32")
    try:
        return key, tomllib.loads(f"value = {value}")["value"] if value else None
    except ValueError:
        return key, value


def with_overrides(document: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys replace values, and None removes one. Calibrators count from 0."""
    document = copy.deepcopy(document)
    for key, value in overrides.items():
        *path, last = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
        table: Any = document
        try:
            for step in path:
                if isinstance(table, list) and len(table) == 1 and not step.isdigit():
                    table = table[0]
                table = table[int(step)] if isinstance(table, list) else table.setdefault(step, {})
            if isinstance(table, list) and len(table) == 1:
                table = table[0]
            table.pop(last, None)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(
                f"can't set {key}: the scenario has no such table. Write it like "
                "schedule.samples or calibrator.0.rx_gain_dbi"
            ) from None
        if value is not None:
            table[last] = copy.deepcopy(value)
        if value is not None and path == ["schedule"]:
            for rival in _RIVAL_GOALS.get(last, ()):
                if f"schedule.{rival}" not in overrides:
                    table.pop(rival, None)
    return document


def _path_in(document: Any, error: ErrorDetails) -> tuple[list[str | int], Any]:
    """The part of an error's location that is in the file, and the value there."""
    path: list[str | int] = []
    for step in error["loc"]:
        is_item = isinstance(document, list) and isinstance(step, int) and step < len(document)
        if is_item or (isinstance(document, dict) and step in document):
            path.append(step)
            document = document[step]
    return path, document


def _line_of(text: str, path: list[str | int]) -> int | None:
    """The first line with each key of the path in turn."""
    position, pattern = None, ""
    for step in path:
        if isinstance(step, str):
            pattern = rf"(?m)^[^#\n]*?(?<![\w-]){re.escape(step)}\s*[=\].]"
        found = list(re.compile(pattern).finditer(text, position or 0))
        index = step if isinstance(step, int) and len(found) > step else 0
        position = found[index].start() if found else position
    return None if position is None else text.count("\n", 0, position) + 1


def _describe(document: dict[str, Any], errors: list[ErrorDetails]) -> tuple[list[str | int], str]:
    """One sentence for errors at one place; several are the rejected branches of a union."""
    error = errors[0]
    path, value = _path_in(document, error)
    name = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in path).lstrip(".")
    if error["type"] == "extra_forbidden":
        *tables, key = (step for step in path if isinstance(step, str))
        return path, f"unknown key {name}. {hint('.'.join(tables), key)}"
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        return path, f"{name + '.' if name else ''}{error['loc'][-1]} is missing; add it"
    rules = []
    for each in errors:
        rule = re.sub("^(Value error, |Input |Tuple |List |String )", "", each["msg"])
        rule = _TYPE_RULES.get(each["type"], rule).removesuffix(" after validation")
        rules.append("has too few values" if each["type"] == "missing" else rule)
    shown = "" if isinstance(value, dict) else f" = {value!r}"[:100]
    return path, f"{name or 'scenario'}{shown}: {', or '.join(dict.fromkeys(rules))}"


def validate(document: dict[str, Any], source: Source, overridden: Mapping[str, Any]) -> Settings:
    version = document.get("format_version", 1)
    if isinstance(version, int) and version > 1:
        raise source.error(f"the scenario has format_version {version}; upgrade Orbeam to read it")
    try:
        return Settings.model_validate(document)
    except ValidationError as failure:
        places: dict[tuple[str | int, ...], list[ErrorDetails]] = {}
        for error in failure.errors():
            missing = error["loc"][-1:] if error["type"] == "missing" else ()
            places.setdefault((*_path_in(document, error)[0], *missing), []).append(error)
    lines = []
    for place, errors in places.items():
        # Of a union's branches, the one that got furthest is the one that the user meant.
        if any(len(other) > len(place) and other[: len(place)] == place for other in places):
            continue
        path, message = _describe(document, errors)
        dotted = ".".join(map(str, path))
        is_set = any(
            dotted and key.startswith(dotted) and errors[0]["type"] != "missing"
            for key in overridden
        )
        lines.append(
            f"{OVERRIDES_MARK}{message}"
            if is_set
            else str(source.error(message, _line_of(source.text, path)))
        )
    lines.sort(key=lambda line: "unknown key" not in line)
    if len(lines) > _MOST_REPORTED:
        lines[_MOST_REPORTED:] = [f"and {len(lines) - _MOST_REPORTED} more"]
    raise InputError("\n".join(lines))
