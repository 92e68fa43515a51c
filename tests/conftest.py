import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from advisor.running.memory import sweep_seldom
from browsers import browser  # noqa: F401 (a fixture)
from price_service import service  # noqa: F401 (a fixture)
from shared_work import shared_work  # noqa: F401 (a fixture)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("helpers", "warehouses")
_DATA = Path(os.environ["ADVISOR_TEST_DATA"]).resolve() if os.environ.get("ADVISOR_TEST_DATA") else None


def pytest_collection_finish():
    """As the command does, spare the objects of every import from each search for garbage."""
    sweep_seldom()
    gc.freeze()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, with no price cache, on an 80-column terminal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ADVISOR_CACHE_DIR", str(tmp_path / ".cache"))
    monkeypatch.setenv("COLUMNS", "80")
    # Should a test forget its mock, these refuse at once instead of reaching a provider.
    monkeypatch.setenv("ADVISOR_AWS_URL", "none:")
    monkeypatch.setenv("ADVISOR_AZURE_URL", "none:")
    for name in ("FORCE_COLOR", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def shared():
    if _DATA is None:
        pytest.skip("set ADVISOR_TEST_DATA to the folder of real bills, prices and demand")
    return _DATA
