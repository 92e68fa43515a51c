"""The page holds a company's bill, so only the address that was printed is answered."""

import secrets
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

LOOPBACK = "127.0.0.1"
#: Of a secret: 192 bits cannot be guessed.
SECRET_BYTES = 24
#: Browsers leave this port out of `Host` and `Origin`.
HTTP_PORT = 80


def _is_same(given: str, secret: str) -> bool:
    """In a time that does not tell how much of it was right."""
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    """Passes on a request that has the secret, our `Host` and no other `Origin`. Any other gets nothing.

    The check of `Host` stops a site that points its own name at this machine.
    """

    def __init__(self, application: WSGIApplication, port: int) -> None:
        self._application = application
        self._host = LOOPBACK if port == HTTP_PORT else f"{LOOPBACK}:{port}"
        self._origin = f"http://{self._host}"
        self._secret = secrets.token_urlsafe(SECRET_BYTES)
        self._tickets: list[str] = []

    @property
    def address(self) -> str:
        """That of the page."""
        return f"{self._origin}/{self._secret}/"

    def one_time_address(self) -> str:
        """It leads to the page once. It is for starting a browser, whose command line others can read."""
        self._tickets.append(secrets.token_urlsafe(SECRET_BYTES))
        return f"{self._origin}/{self._tickets[-1]}/"

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        first, slash, rest = environ.get("PATH_INFO", "").removeprefix("/").partition("/")
        is_our_host = environ.get("HTTP_HOST") == self._host
        is_our_origin = environ.get("HTTP_ORIGIN", self._origin) == self._origin
        is_ours = is_our_host and is_our_origin
        if is_ours and _is_same(first, self._secret) and slash:
            return self._application(
                environ | {"SCRIPT_NAME": f"/{first}", "PATH_INFO": f"/{rest}"}, start_response
            )
        if is_ours and any(_is_same(first, known) for known in (self._secret, *self._tickets)):
            self._tickets = [ticket for ticket in self._tickets if ticket != first]
            start_response("303 See Other", [("Location", self.address), ("Cache-Control", "no-store")])
        else:
            start_response("403 Forbidden", [])
        return [b""]
