"""The error that the engine raises for input it cannot use."""


class OrbitInputError(ValueError):
    """Bad orbit, attitude or time input. `line` is 1-based, where one is known."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line
