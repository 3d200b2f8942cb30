"""The errors that Wissel raises on purpose."""


class InputError(ValueError):
    """Input that can't be used. The message names the cause, and the file and line if any.

    `field` is the column or key at fault, so that a form can show the message beside it.
    """

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class InputWarning(UserWarning):
    """Input that was used, but not all of it, or not as it stands."""


class InfeasibleError(InputError):
    """A problem for which no plan exists, or none was found within the work allowed."""


class NoRoomError(InfeasibleError):
    """No plan was found that keeps every place within its tracks.

    `places` has the indices of those where one more track would help, the most promising first.
    """

    def __init__(self, message: str, places: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.places = places


class InvalidPlanError(RuntimeError):
    """A plan that breaks a constraint. It is never published."""


class ServiceError(RuntimeError):
    """A service or the bus failed, or could not be reached."""
