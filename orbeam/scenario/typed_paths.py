"""Paths typed in `--set`, which start from the current folder and not from the scenario's."""

from pathlib import Path
from typing import Any

# The keys whose text is a path, alone or in a list.
_PATH_KEYS = (
    "file",
    "blackouts",
    "reference",
    "pattern",
    "receive_pattern",
    "horizon",
    "patterns",
    "mask",
)


def from_current_folder(key: str, value: Any) -> Any:
    """The value of a dotted key, with every path in it made absolute."""
    if isinstance(value, dict):
        return {name: from_current_folder(name, item) for name, item in value.items()}
    if key.rpartition(".")[2] not in _PATH_KEYS:
        if isinstance(value, list):
            return [from_current_folder(key, item) for item in value]
        return value
    if isinstance(value, list):
        # A list inside the list is a pair of times.
        return [v if isinstance(v, list) else from_current_folder(key, v) for v in value]
    return str(Path(value).absolute()) if isinstance(value, str) else value
