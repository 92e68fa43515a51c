"""Every warning is a notice, with a code that the docs list."""

import re

import pytest

from advisor import notices
from helpers import EXAMPLES, ROOT, answer, write


@pytest.mark.parametrize(
    "arguments",
    [
        ("recommend", EXAMPLES / "cur.csv.gz"),
        ("portfolio", EXAMPLES / "cur.csv.gz"),
        ("whatif", EXAMPLES / "cur.csv.gz", "--buy", "savings-plan-1y:0.1"),
        ("backtest", EXAMPLES / "cur.csv.gz", "--policy", "minimum-30"),
        ("usage", EXAMPLES / "usage.csv"),
        ("decide", "--shop", "a:1:10", "--caution", "0.5"),
        ("prices", "show", "--sku", "m5.large"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_there_is_a_notice_for_each_warning_in_their_order(arguments):
    write("advisor.toml", 'overlap = "once"')
    result = answer(*arguments)
    assert result["warnings"]
    assert [notice["message"] for notice in result["notices"]] == result["warnings"]


def test_notices_with_more_at_stake_come_first():
    result = answer("recommend", EXAMPLES / "usage.csv")
    stakes = [notice["stake"] for notice in result["notices"] if notice["code"] in notices.WEIGHED]
    assert len(set(stakes)) > 1
    assert stakes == sorted(stakes, reverse=True)


def test_the_docs_list_every_code():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "advisor").rglob("*.py"))
    used = set(re.findall(r'Notice\(\s*"([a-z-]+)"', source))
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/notices.md").read_text("utf-8"), re.M)
    assert sorted(used) == sorted(code for row in rows for code in re.findall("`(.*?)`", row))
    assert {*notices.ALERTS, *notices.WEIGHED, *notices.REMARKS} <= used
