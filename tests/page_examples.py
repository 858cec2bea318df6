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
    shown: list = field(default_factory=list)  # each `text` block, with what was printed since the one before it

    def output(self, part):
        """What the first command that holds `part` printed, warnings included."""
        return next(text for command, text in self.printed.items() if part in command)

    def wrongly_shown(self, within):
        """The lines of `text` blocks that were not printed so, or not in that order. Numbers may be out by `within`."""
        wrong = []
        for block, printed in self.shown:
            remaining = iter(printed.splitlines())
            lines = (line for line in block.splitlines() if line.strip())
            wrong += [(line, printed) for line in lines if not any(_shows(line, each, within) for each in remaining)]
        return wrong


def _shows(line, printed, within):
    """`...` stands for any text."""
    number = r"(\d+(?:\.\d+)?)"
    texts = re.split(number, " ".join(line.split()))
    pattern = number.join(re.escape(text).replace(re.escape("..."), ".*") for text in texts[::2])
    match = re.fullmatch(pattern, " ".join(printed.split()))
    return match and all(abs(float(a) - float(b)) <= within for a, b in zip(texts[1::2], match.groups(), strict=True))


def run_page(page, folder, instead=None, names=None, edited=None, after=None):
    """`instead` maps the start of a command or block to a function that takes its words, or its text, and stands in
    for running it: a service must be left running, and a window must be driven. Each entry must be used.

    `after` maps the start of a command to a function to call once it has run. With `edited`, the page's `toml` blocks
    are added to that file, and its `diff` blocks are applied to it."""
    ran, instead, used, unshown = Ran(names=dict(names or {})), instead or {}, set(), ""
    with contextlib.chdir(folder):
        for language, text in blocks(page, "sh", "python", "text", *(("toml", "diff") if edited else ())):
            if language == "text":
                ran.shown.append((text, unshown))
                unshown = ""
                continue
            if language in ("toml", "diff"):
                _edit(Path(edited), language, text)
                continue
            for step in [text] if language == "python" else _commands(text):
                if start := next((each for each in instead if step.startswith(each)), None):
                    used.add(start)
                    instead[start](step if language == "python" else shlex.split(step))
                elif language == "python":
                    exec(compile(step, page, "exec"), ran.names)
                else:
                    ran.printed[step] = _run(step)
                    unshown += ran.printed[step]
                for start, function in (after or {}).items():
                    if step.startswith(start):
                        function()
    assert used == set(instead)
    return ran


def _edit(path, language, text):
    before = path.read_text() if path.exists() else ""
    if language == "toml":
        path.write_text(f"{before}\n{text}")
        return
    old, new = ("".join(line[1:] for line in text.splitlines(True) if line[0] != other) for other in "+-")
    assert before.count(old) == 1, f"{path} should have this once: {old}"
    path.write_text(before.replace(old, new))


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
