"""The docs' commands run as written, and generated files are current."""

import gzip
import importlib.util
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from advisor import __version__
from helpers import EXAMPLES, ROOT, answer, run
from price_service import item, page

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(path):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", path.read_text("utf-8"), re.M | re.S)


def runnable(line):
    """Set-up lines are checked without being run: test_install.py and CI run those for real."""
    if line.startswith("make "):
        return f"make --dry-run -C '{ROOT}' {line.removeprefix('make ')}"
    if line.startswith("advisor serve"):  # until it has printed its address
        return f"coproc {{ exec {line} --no-browser; }}; grep -qm1 ^http <&${{COPROC[0]}}; kill $COPROC_PID"
    if "--engine spark" in line and not importlib.util.find_spec("pyspark"):
        pytest.skip("the spark extra is not installed")
    return "" if line.startswith(("pip install", "python3 -m venv")) else line


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [path for path in PAGES if blocks(path)],
    ids=lambda path: path.name,
)
def test_commands_and_code_run(path, service):
    service.replies = {"/azure": [page(item(0.1))]}
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    run("examples")
    for language, text in blocks(path):
        if language == "sh":
            command = ["bash", "-ec", "\n".join(map(runnable, text.splitlines()))]
        elif language == "toml":
            Path("advisor.toml").write_text(text)
            command = ["advisor", "recommend", "examples/usage.csv"]
        else:
            name = named[1] if (named := re.match(r"# (\w+\.py)", text)) else "snippet.py"
            Path(name).write_text(text)
            command = [sys.executable, name]
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        assert done.returncode == 0, f"{text}\n{done.stderr}"


def test_links_lead_somewhere():
    for path in PAGES:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", path.read_text("utf-8")):
            assert (path.parent / target).exists(), (path.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", (path.parent / target).read_text("utf-8"), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_shows_real_output():
    shown = re.search(r"```text\n(.*?)```", PAGES[0].read_text("utf-8"), re.S)[1]
    assert (ROOT / "tests/report/golden/recommend.txt").read_text("utf-8").startswith(shown)


def test_the_purchase_by_hand_is_what_recommend_says():
    path = ROOT / "docs/by-hand.md"
    text = path.read_text("utf-8")
    (_, making_the_bill), (_, shell) = blocks(path)
    making_the_prices, command = shell.split("advisor ")
    exec(making_the_bill, {})
    subprocess.run(["sh", "-ec", making_the_prices], check=True)
    result = answer(*command.split())
    (purchase,) = result["purchases"]

    shown = {}
    for name, arithmetic, figure in re.findall(r"^\| (.+) \| ([-+/x(). \d]+) \| ([\d,.]+) \|$", text, re.M):
        places = len(figure.partition(".")[2])
        assert f"{eval(arithmetic.replace('x', '*')):,.{places}f}" == figure, name
        shown[name] = float(figure.replace(",", ""))
    days = (pd.Timestamp(purchase["break_even_date"]) - pd.Timestamp(result["as_of"])) / pd.Timedelta(days=1)
    figures = {
        "hours of demand": sum(row["hours"] for row in answer("usage", "bill.csv")["hours"]),
        "most that may be bought": purchase["quantity"],
        "commitment": purchase["total_commitment"],
        "saving if usage holds": purchase["saving_if_usage_holds"],
        "days to break even": days,
        "saving if usage falls 30%": purchase["saving_if_usage_falls"]["30"],
    }
    assert figures == pytest.approx({name: shown[name] for name in figures}, abs=0.005)
    assert purchase["evidence"] == (
        f"3 of 3 forecasts expect it to run more than the {shown['break-even, in hours'] / 8760:.0%} of the "
        f"term at which it pays, and it has run {shown['evidence for level 10, in hours']:.0f} hours, "
        f"past the {shown['threshold for level 10, in hours']:.0f} needed as evidence."
    )
    assert f"**expected saving** is {purchase['expected_saving']:,.0f}," in text


def test_the_changelog_begins_with_this_version():
    releases = re.findall(r"^## (.+)$", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert releases[0] == __version__


def test_the_table_of_algorithms_is_what_decide_says():
    rows = re.findall(
        r"\| `(--.*?)` \| (.*?) \| (.*?) \| (.*?) \|(.*?)\|", (ROOT / "docs/paper.md").read_text()
    )
    assert len(rows) == 10
    for options, shop, day, worst, right in rows:
        result = answer("decide", "--shops", EXAMPLES / "shops.csv", *options.split())
        assert result["shop"] == shop
        assert day == ("drawn" if len(result["distribution"]) > 1 else str(result["buy_on"]))
        assert f"{result['worst_case_ratio']:.4f}" == worst
        assert right.strip() == (f"{result['ratio_if_right']:.4f}" if result["voters"] else "")


def test_the_command_reference_and_schemas_are_current():
    reference = runpy.run_path(ROOT / "scripts/build_reference.py")["reference"]()
    written = (ROOT / "docs/commands.md").read_text("utf-8")
    assert re.findall(r"[\w-]+", written) == re.findall(r"[\w-]+", reference)  # click's brackets vary
    for name, text in runpy.run_path(ROOT / "scripts/build_schemas.py")["schemas"]().items():
        assert run("schema", name).stdout == text


@pytest.mark.slow
def test_the_examples_come_from_their_script():
    subprocess.run([sys.executable, EXAMPLES / "make_examples.py", "."], check=True)
    subprocess.run([sys.executable, "-B", EXAMPLES / "make_company.py", "."], check=True)
    months = [f"company/{path.name}" for path in Path("company").iterdir()]
    for name in ("usage.csv", "viewing.csv", "episodes.csv", "cur.csv.gz", *months):
        opener = gzip.open if name.endswith(".gz") else open
        with opener(name, "rb") as made, opener(EXAMPLES / name, "rb") as shipped:
            assert made.read() == shipped.read()
