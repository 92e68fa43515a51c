"""What the terminal shows at 80 columns. `make generated` rewrites the expected files."""

import os
from pathlib import Path

import pytest

from helpers import ROOT, run

CASES = {
    "recommend": "recommend examples/usage.csv --today 2026-12-24",
    "recommend-held": "recommend examples/usage.csv --commitments examples/commitments.csv --max-term 12 "
    "--today 2026-12-24",
    "portfolio": "portfolio examples/company --by tag:team --allocate spread --today 2026-12-02",
    "backtest": "backtest examples/usage.csv --today 2026-12-24",
    "usage": "usage examples/cur.csv.gz --today 2026-10-10",
    "decide": "decide --shop Google:1.99:29.99 --shop Amazon:2.99:19.99 --horizon 24 --predict 20",
}


@pytest.mark.parametrize("name", CASES)
def test_terminal_output(name):
    run("examples")
    text = run(*CASES[name].split()).stdout
    golden = Path(ROOT, "tests/report/golden", f"{name}.txt")
    if os.environ.get("ADVISOR_WRITE_GOLDEN"):
        golden.write_text(text, "utf-8")
    assert text == golden.read_text("utf-8")
    assert max(map(len, text.splitlines())) <= 80
