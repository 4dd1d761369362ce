"""The errors that a user can meet. Each says what failed, where, and what to do next."""

from os import PathLike


class LaneplanError(Exception):
    """A fault that trying again will not mend. The command line prints it without a traceback."""

    exit_code = 1

    def __init__(self, cause: str, remedy: str, file: str | PathLike[str] | None = None, place: str | None = None):
        super().__init__(cause, remedy, file, place)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        return f"{where + ': ' if where else ''}{self.cause.rstrip('.')}. {self.remedy}"


class InputError(LaneplanError):
    """A file, an option or a setting is wrong."""

    exit_code = 2


class TransientError(LaneplanError):
    """A fault that may pass, such as a feed that is down or hours that are pending. Only these are retried."""
