"""The one exception that users see."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager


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


#: A message repeats this many characters of a user's text, and this many of a library's own message.
QUOTED = 60
DETAIL = 200


def quoted(text: str) -> str:
    """The start of a user's text, in quotes."""
    return repr(text[:QUOTED])


def first_line(error: Exception) -> str:
    """As much of a library's message as belongs in one of ours."""
    return str(error).strip().partition("\n")[0][:DETAIL]


#: The system's ways of saying that a path cannot be used. A full disk is not among them.
_BAD_PATH = (
    errno.EACCES,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EPERM,
    errno.EROFS,
)


@contextmanager
def refusing_bad_paths() -> Iterator[None]:
    """Even asking whether a file exists can fail, so this is caught once, around all the work."""
    try:
        yield
    except OSError as error:
        if error.errno not in _BAD_PATH or error.filename is None:
            raise
        fix = "Check the name, and who may use it and its folders."
        raise AdvisorError(f"cannot use this path: {error.strerror}", fix, str(error.filename)) from error
