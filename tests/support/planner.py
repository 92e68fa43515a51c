"""The planner as a process of its own, and as an application that is asked in this one."""

import html
import json
import re
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

from werkzeug.test import Client

from advisor.options import Options
from advisor.web.desk import Desk
from advisor.web.routes import Site
from helpers import ADVISOR


@contextmanager
def served(*arguments, command=ADVISOR, **details):
    """The process, and the address that it printed."""
    with subprocess.Popen(
        [*command, "serve", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **details,
    ) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), process.stderr.read()
            yield process, address
        finally:
            process.kill()


class Page:
    """One tab, which follows its own edits."""

    def __init__(self, *usage, **settings):
        self.site = Site(Desk(list(map(str, usage)), Options(**settings)), has_config=False)
        self.client = Client(self.site.application)
        self.query = ""

    def get(self, path="", more=""):
        response = self.client.get(f"/{path}?{self.query}{more}")
        assert response.status_code == 200, response.text
        return response.text

    def post(self, edit, **fields):
        return self.client.post(f"/edit?{self.query}", data={"edit": edit, **fields})

    def edit(self, edit, **fields):
        response = self.post(edit, **fields)
        assert response.status_code == 200, response.text
        self.query = response.json["address"].partition("?")[2]

    def part(self, name, more=""):
        """The HTML of a body of the plan's table."""
        return re.search(f'<tbody id="{name}".*?</tbody>', self.get(more=more), re.S)[0]

    def keys(self, part):
        return re.findall(r'id="line-(\w+)"', self.part(part))

    def tiles(self, more=""):
        return dict(re.findall(r'class="tile"><span>(.*?)</span><b>(.*?)</b>', self.get(more=more)))

    @property
    def result(self):
        return json.loads(self.get("download/advice.json"))

    @property
    def command(self):
        """The line that it shows, with the plan downloaded."""
        Path("plan.csv").write_text(self.get("download/plan.csv"), "utf-8")
        return html.unescape(re.search(r'id="command"[^>]*>(.*?)</pre>', self.get(), re.S)[1])
