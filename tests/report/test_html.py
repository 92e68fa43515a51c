"""Reports in real headless Chromium."""

from pathlib import Path

import numpy as np
import pytest

from helpers import EXAMPLES, HOURS, answer, log, menu, saved

pytestmark = pytest.mark.xdist_group("browser")
SKU = "<script>alert(1)</script>"


def opened(browser, *command):
    """The report's page, once it has passed the checks that every report must."""
    verdict = answer(*command, "--html", "report.html")["verdict"]
    page = browser.new_page(offline=True)
    events = []
    address = Path("report.html").absolute().as_uri()
    for name in ("console", "pageerror", "dialog"):
        page.on(name, lambda event: events.append(event))
    page.on("request", lambda request: events.append(request.url))
    page.goto(address)
    assert events == [address]
    assert page.locator("h1").inner_text() == verdict
    assert page.locator("script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    widths = page.evaluate("[...document.querySelectorAll('polyline')].map(line => line.getBBox().width)")
    assert max(widths) > 100
    assert page.pdf().startswith(b"%PDF")
    return page


@pytest.mark.parametrize(
    ("command", "titles"),
    [
        ("recommend", ["forecasts and the proposed level", "Money over time", "and what follows"]),
        ("backtest", ["had committed", "Cumulative cost", "against caution", "against what happened"]),
    ],
)
def test_cloud_reports(browser, command, titles):
    usage = saved(log({SKU: 5 + np.random.default_rng(0).poisson(5, len(HOURS))}))
    text = opened(browser, command, usage, "--prices", menu("reserved-1y")).text_content("body")
    assert [title for title in [SKU, *titles] if title not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ("backtest", EXAMPLES / "viewing.csv", "--stores", EXAMPLES / "stores.csv"),
        ("simulate", "--max-days=100", "--sigma=0", "--sigma=50"),
        ("decide", "--shop=a:1:20", "--predict=30"),
    ],
    ids=lambda command: command[0],
)
def test_other_reports(browser, command):
    assert opened(browser, *command).locator("figure svg").count() >= 1
