"""The signals that ask a run to stop."""

import signal

#: Ctrl-C, a request to end, and a terminal that has closed. Windows lacks the last.
STOPS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))
