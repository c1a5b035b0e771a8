"""A value as a scenario writes it."""

from typing import Any

import tomli_w

from orbits.timescales import format_time


def toml_text(value: Any) -> str:
    """On one line, for a file or for a message that says what to set."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {toml_text(item)}' for key, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_text, value))}]"
    if hasattr(value, "timestamp"):
        return format_time(value.timestamp())
    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")
