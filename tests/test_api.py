"""The Python functions, for a type checker and a notebook."""

import pytest
from mypy import api as mypy

import advisor
from helpers import EXAMPLES, ROOT, log, menu, write


@pytest.mark.slow
def test_a_type_checker_knows_the_keywords_and_the_result(monkeypatch):
    monkeypatch.setenv("MYPYPATH", ":".join(str(ROOT / name) for name in (".", "plugins", "pricing")))
    lines = (
        "import advisor",
        "saving: float = advisor.recommend('a.csv', max_term=12).totals.expected_saving",
        "advisor.recommend('a.csv', max_trem=12)",
        "advisor.portfolio('a.csv', discount='ten')",
    )
    report = mypy.run([write("use.py", *lines), "--follow-imports=silent", "--ignore-missing-imports"])[0]
    assert {line.split(":")[1] for line in report.splitlines() if ": error" in line} == {"3", "4"}


def test_results_become_frames_and_show_as_tables():
    usage = log({"<b>": 3})
    given = {"prices": menu("reserved-1y")}
    viewing = (EXAMPLES / "viewing.csv", EXAMPLES / "stores.csv")
    advice = advisor.recommend(usage, **given)
    results = [advice, advisor.read_usage(usage), advisor.backtest(usage, **given)]
    results += [advisor.what_if(usage, "reserved-1y:1", **given)]
    results += [advisor.recommend_viewing(*viewing), advisor.backtest_viewing(*viewing)]
    for result in results:
        frames = [result.to_frame(name) for name in result.tables]
        assert frames[0].equals(result.to_frame())
        assert "<table" in result._repr_html_()
    assert advice.to_frame()[["sku", "quantity"]].to_numpy().tolist() == [["<b>", 3]]
    assert "&lt;b&gt;" in advice._repr_html_()
