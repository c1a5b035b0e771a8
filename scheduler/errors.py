"""What the scheduler raises when the rules leave no answer."""


class InfeasibleError(ValueError):
    """Fewer rows fit than were asked for.

    `fit` rows could be placed; `proven` says that no more can. `without` tells, for each rule
    by name, how many could be placed if that rule alone were lifted.
    """

    def __init__(
        self, message: str, fit: int, proven: bool = True, without: dict[str, int] | None = None
    ) -> None:
        super().__init__(message)
        self.fit, self.proven, self.without = fit, proven, without or {}
