"""The errors that users see."""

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
