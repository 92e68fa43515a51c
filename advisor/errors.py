"""The one exception that users see."""


class AdvisorError(ValueError):
    """Bad input: where it is, what is wrong, and what to do about it."""

    def __init__(self, cause: str, fix: str = "", where: str = "") -> None:
        self.cause = cause
        self.fix = fix
        self.where = where
        located = f"{where}: {cause}" if where else cause
        super().__init__(f"{located.rstrip('.')}. {fix}".strip())


class NotUsageError(AdvisorError):
    """A file that holds no usage at all. Found in a folder, it is a stray."""
