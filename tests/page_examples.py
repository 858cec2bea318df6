"""Runs the examples of a page of the manual as a reader would: in order, in one folder."""

import contextlib
import re
import shlex
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from support import ROOT, in_this_process


def blocks(page, *languages):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"(?ms)^```({'|'.join(languages)})\n(.*?)^```$", text)


@dataclass
class Ran:
    printed: dict = field(default_factory=dict)  # by command, without its comment
    names: dict = field(default_factory=dict)  # what the Python examples left

    def output(self, part):
        """What the first command that holds `part` printed, warnings included."""
        return next(text for command, text in self.printed.items() if part in command)


def run_page(page, folder, instead=None, names=None):
    """`instead` maps the start of a command or block to a function that takes its words, or its text, and stands in
    for running it: a service must be left running, and a window must be driven. Each entry must be used."""
    ran, instead, used = Ran(names=dict(names or {})), instead or {}, set()
    with contextlib.chdir(folder):
        for language, text in blocks(page, "sh", "python"):
            for step in [text] if language == "python" else _commands(text):
                if start := next((each for each in instead if step.startswith(each)), None):
                    used.add(start)
                    instead[start](step if language == "python" else shlex.split(step))
                elif language == "python":
                    exec(compile(step, page, "exec"), ran.names)
                else:
                    ran.printed[step] = _run(step)
    assert used == set(instead)
    return ran


def _commands(text):
    lines = (re.sub(r"(^|\s+)# .*", "", line) for line in text.replace("\\\n", " ").splitlines())
    return [line for line in lines if line]


def _run(command):
    if not command.startswith("towline "):
        return subprocess.run(["sh", "-c", command], check=True, capture_output=True, text=True).stdout
    command, _, target = command.partition(" > ")
    words = [str(name) for word in shlex.split(command) for name in _expanded(word)]
    status, output, errors = in_this_process(words[1:])
    assert status == 0, f"{command}: {errors}"
    if target:
        Path(target).write_bytes(output)
    return output.decode() + errors


def _expanded(word):
    return (sorted(Path().glob(word)) if "*" in word and " " not in word else None) or [word]
