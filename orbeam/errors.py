"""The errors that users see."""


class OrbeamError(Exception):
    exit_status = 1


class InputError(OrbeamError, ValueError):
    """Bad input. The message names the place, the value and the fix."""

    exit_status = 2


class NoAnswerError(OrbeamError):
    """Valid input that has no answer, such as too few opportunities or samples."""

    exit_status = 3
