"""The errors that users see."""

from collections.abc import Iterable

#: Opens the line about a key that was overridden. The commands show their own option in its place.
OVERRIDES_MARK = "overrides: "


class OrbeamError(Exception):
    exit_status = 1


class InputError(OrbeamError, ValueError):
    """Bad input. The message names the place, the value and the fix."""

    exit_status = 2


class NoAnswerError(OrbeamError):
    """Valid input that has no answer, such as too few opportunities or samples."""

    exit_status = 3


def no_answer(lines: Iterable[str], notes: Iterable[str]) -> NoAnswerError:
    """With the warnings that a result would have carried, since one may be the cause."""
    return NoAnswerError("\n".join([*lines, *(f"note: {note}" for note in notes)]))
