"""Listen on this machine alone, until Ctrl-C."""

import logging
import os
import socket

from waitress import create_server

from advisor.errors import AdvisorError
from advisor.running.signals import first_calling
from advisor.web.desk import Desk
from advisor.web.guard import LOOPBACK, Guard
from advisor.web.routes import Site

#: In bytes. An edit is a few short fields. One that names a long scenario has its text.
LARGEST_REQUEST = 64 * 1024
#: An answer is kept in memory up to this size, and so never in a temporary file.
LARGEST_ANSWER = 1 << 30
#: A browser opens six connections to one host. Two more keep a second browser from waiting.
THREADS = 8


def listening(port: int) -> socket.socket:
    """Port 0 takes a free one."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = f"cannot listen on port {port}: {os.strerror(error.errno or 0)}"
        raise AdvisorError(cause, "Give another with --port, or leave that out for a free one.") from None


class Server:
    """The planner on a socket that is listening."""

    def __init__(self, desk: Desk, listener: socket.socket, has_config: bool = False) -> None:
        """`has_config` says whether options were read from a file."""
        self._site = Site(desk, has_config)
        self.guard = Guard(self._site.application, port=listener.getsockname()[1])
        logging.getLogger("waitress").setLevel(logging.ERROR)  # it warns of every request that has to wait
        self._server = create_server(
            self.guard,
            sockets=[listener],
            threads=THREADS,
            ident=None,
            max_request_body_size=LARGEST_REQUEST,
            max_request_header_size=LARGEST_REQUEST,
            outbuf_overflow=LARGEST_ANSWER,
        )

    def run(self) -> None:
        """Until a KeyboardInterrupt. waitress then waits for its requests, so their work is stopped first."""
        try:
            with first_calling(self._site.turns.stop):
                self._server.run()
        finally:
            self._site.turns.close()
            self._server.close()
