"""A stranger's install: a fresh environment outside the checkout. Needs a package index."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

import advisor
from helpers import ROOT
from planner import served

pytestmark = pytest.mark.slow


def shell(*command, **environment):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def project():
    """A copy of the checkout as it stands."""
    skipped = shutil.ignore_patterns(".*", "__pycache__", "build", "dist")
    return Path(shutil.copytree(ROOT, "project", ignore=skipped)).absolute()


def wheel():
    shell(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", project())
    (built,) = Path("dist").iterdir()
    names = zipfile.ZipFile(built).namelist()
    assert sum(name.endswith("py.typed") for name in names) == 3
    assert not any("__pycache__" in name or name.startswith("tests") for name in names)
    return built


def git_url():
    git = ("git", "-C", project(), "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Project")):
        shell(*git, *step)
    return f"git+{git[2].as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_has_all_that_it_needs(source):
    shell(sys.executable, "-m", "venv", "fresh")
    shell("fresh/bin/pip", "install", "--no-compile", source())
    shutil.rmtree("project")

    def command(line):
        return shell("fresh/bin/advisor", *line.split())

    assert advisor.__version__ in shell("fresh/bin/python", "-m", "advisor", "--version")
    assert "recommend" in shell(
        "fresh/bin/advisor", _ADVISOR_COMPLETE="bash_complete", COMP_WORDS="advisor rec", COMP_CWORD="1"
    )
    command("examples")
    assert "Buy now" in command("recommend examples/usage.csv")
    assert "hindsight" in command("backtest examples/usage.csv --html report.html")
    assert "<svg" in Path("report.html").read_text("utf-8")
    assert "purchases" in json.loads(command("schema recommend"))["required"]
    with served("examples/usage.csv", "--no-browser", command=["fresh/bin/advisor"]) as (_, address):
        opener = build_opener(ProxyHandler({}))
        pages = [opener.open(address + path).read() for path in ("", "held", "static/planner.js")]
    assert (b"Buy now" in pages[0], b"Chargeback" in pages[1], b"import" in pages[2]) == (True, True, True)
    shell("fresh/bin/pip", "install", "./examples/last-week-predictor")
    result = json.loads(command("recommend examples/usage.csv --predictor last-week --format json"))
    assert (result["predictors"], bool(result["purchases"])) == (["last-week"], True)
    shutil.rmtree("fresh")
