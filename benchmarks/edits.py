"""How long the planner takes to answer an edit of the company's plan, beside a whole `recommend`."""

import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from werkzeug.test import Client

from advisor.options import Options
from advisor.running.blas import without_blas_threads
from advisor.running.memory import sweep_seldom
from advisor.web.desk import Desk
from advisor.web.routes import Site
from measuring import ADVISOR, data_folder, header, measure, row, side_by_side

#: Within a month of the end of the company's bill, so that the advice is for this day.
TODAY = "2026-12-22"
PARTS = ("today's lines, saving, range and chance of a loss", "the later steps, budget and charts too")


def seconds_to_answer(page: Client, edit: dict[str, str]) -> tuple[float, float]:
    """From the edit until each of the page's two answers has been rendered."""
    start = time.perf_counter()
    address = page.post("/edit", data=edit).get_json()["address"].removeprefix(".")
    page.get(f"{address}&first=1")
    first = time.perf_counter()
    page.get(address)
    return first - start, time.perf_counter() - start


def halvings(page: Client) -> Iterator[dict[str, str]]:
    """An edit for each of today's purchases."""
    today = page.get("/").text.partition('id="today"')[2].partition("</tbody>")[0]
    for key, quantity in re.findall(r'id="quantity-(\w+)" name="quantity" value="([\d.]+)"', today):
        half = round(float(quantity) / 2, 3) if "." in quantity else int(quantity) // 2
        yield {"edit": "change", "key": key, "quantity": str(half)}


def main() -> None:
    sweep_seldom()
    with TemporaryDirectory() as folder, without_blas_threads():
        measure((sys.executable, data_folder() / "company/company.py", folder))
        bill = Path(folder, "cur")
        (whole,) = side_by_side((*ADVISOR, "recommend", bill, "--today", TODAY), repeats=3)
        desk = Desk([str(bill)], Options(today=TODAY, no_cache=True))
        page = Client(Site(desk, has_config=False).application)
        limits = [{"edit": "limits", "max_coverage": str(percent)} for percent in (60, 70, 80)]
        header("edit", "until the page has", "seconds", "share of a whole `recommend`")
        for name, edits in {"a line is halved": halvings(page), "a limit is set": limits}.items():
            times = [seconds_to_answer(page, edit) for edit in edits]
            for part, seconds in zip(PARTS, map(median, zip(*times, strict=True)), strict=True):
                row(name, part, f"{seconds:.2f}", f"{seconds / whole.seconds:.3f}")


if __name__ == "__main__":
    main()
