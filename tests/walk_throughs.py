"""Follows the manual's four walk-throughs, for their tests and for docs/make_pictures.py."""

import json
import re
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.request import urlopen

from page_examples import run_page
from support import TOWLINE, Service, wait_until


class Afloat:
    """The simulator and the services of "Set up a ship". Only their addresses differ from the page's."""

    def __init__(self, folder, stack):
        self.folder, self.survey, self._stack, self._services = folder, folder / "survey.toml", stack, {}

    @property
    def url(self):
        return re.search(r"http://\S+", self._services["dashboard"].wait_for("the dashboard is at").stderr)[0]

    def state(self):
        with urlopen(self.url + "api/state") as response:
            return json.load(response)

    def _simulate(self, words):
        process = self._stack.enter_context(subprocess.Popen([*TOWLINE, *words[1:]], stdout=subprocess.PIPE))
        self._stack.callback(process.kill)
        assert process.stdout.readline()

    def _start(self, words):
        if not self._services:
            text = self.survey.read_text().replace("[bus]", '[bus]\naddress = "ipc://bus"')
            self.survey.write_text(f"{text}\n[dashboard]\nport = 0\n")
        self._services[words[1]] = service = Service(Path(words[2]).resolve(), words[1])
        self._stack.callback(service.kill)
        if words[1] == "dashboard":
            wait_until(self._has_settled, "the clock and the fish")

    def _has_settled(self):
        state = self.state()
        is_locked = any(each.get("clock", {}).get("quality") == "N" for each in state["loggers"])
        return is_locked and state["positions"].get("fish", {}).get("valid")

    def set_up(self):
        services = dict.fromkeys(("towline log", "towline live", "towline dashboard"), self._start)
        instead = services | {"towline simulate": self._simulate}
        return run_page("docs/set-up-a-ship.md", self.folder, instead, edited="survey.toml")

    def run_a_line(self, after=None):
        return run_page("docs/run-a-line.md", self.folder, edited="survey.toml", after=after)


@contextmanager
def afloat(folder):
    with ExitStack() as stack:
        yield Afloat(folder, stack)


def process_a_survey(folder, after=None):
    return run_page("docs/process-a-survey.md", folder, edited="harbour/survey.toml", after=after)


def someone_elses_files(folder):
    return run_page("docs/someone-elses-files.md", folder, edited="client/survey.toml")
