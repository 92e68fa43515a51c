"""Work that the quick tests of one process share: a database engine, scans, SQL and the list of plugins.

The slow tests, and every command that runs in a process of its own, share nothing.
"""

import pickle
import sys
from functools import cache
from importlib.metadata import entry_points
from itertools import count
from types import SimpleNamespace

import duckdb
import pytest

from advisor import hooks
from advisor.tables import database
from advisor.usage import scanning
from advisor.usage.engines import warehouse

_numbers = count()
_scans = {}
_transpiled = cache(warehouse.transpile)
_joined = {}


def _with_part_days(bill, *queries, join=warehouse._with_part_days):
    if queries not in _joined:
        _joined[queries] = join(bill, *queries)
    return _joined[queries]


@cache
def _engine():
    """Starting one takes longer than reading a small bill. Each test has one core, and so one thread."""
    offline = dict.fromkeys(("autoinstall_known_extensions", "autoload_known_extensions"), False)
    return duckdb.connect(config=offline | {"threads": 1, "temp_directory": ""})


@cache
def _installed(group, path):
    return entry_points(group=group)


class _ScansByContent:
    """Stands in for the cache of scans, whose key it has but for the file's time."""

    def __init__(self, options):
        self._options = ascii(options)

    def get(self, found):
        kept = _scans.get((self._options, found.input))
        return kept and pickle.loads(kept)

    def keep(self, found, scan):
        if found.input.digest.startswith("sha256:"):
            _scans[self._options, found.input] = pickle.dumps(scan)

    def trim(self):
        pass


@pytest.fixture(autouse=True)
def shared_work(request, monkeypatch):
    """Each connection gets an empty database of its own. A test that patches the product, or is marked
    `own_scans`, makes its own scans."""
    if request.node.get_closest_marker("slow"):
        yield
        return
    names = []

    def connect(config):
        names.append(name := f"database{next(_numbers)}")
        return _engine().cursor().execute(f"ATTACH ':memory:' AS {name}; USE {name}")

    monkeypatch.setattr(database, "duckdb", SimpleNamespace(connect=connect))
    monkeypatch.setattr(warehouse, "transpile", _transpiled)
    monkeypatch.setattr(warehouse, "_with_part_days", _with_part_days)
    monkeypatch.setattr(hooks, "entry_points", lambda group: _installed(group, tuple(sys.path)))
    is_patching = "monkeypatch" in request.function.__code__.co_varnames
    if not (is_patching or request.node.get_closest_marker("own_scans")):
        monkeypatch.setattr(scanning, "ScanCache", _ScansByContent)
    yield
    for name in names:
        _engine().execute(f"DETACH {name}")
