"""The `.ini` files of the gLog programs, as streams of a survey file."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from towline_formats.errors import InputError
from towline_formats.text import read_text, toml_text

_PORT = re.compile(r"(?:\\\\\.\\)?COM(\d{1,4})", re.IGNORECASE)
_PARITIES = ("none", "odd", "even", "mark", "space")
_STOP_BITS = (1, 1.5, 2)


class Imported(NamedTuple):
    stream: dict[str, Any]
    roll: str | None
    remarks: list[str]


class _Lines:
    """Values stand by line position, and may be followed by a caption."""

    def __init__(self, path: Path) -> None:
        # Only captions hold other letters, so any code page will do.
        self.path, self.lines, self.read = path, read_text(path, "latin-1").split("\n"), 0

    def fits(self, number: int, pattern: str) -> re.Match[str] | None:
        return re.match(rf"\s*{pattern}", self.lines[number - 1], re.IGNORECASE) if number <= len(self.lines) else None

    def take(self, what: str, pattern: str) -> re.Match[str]:
        self.read += 1
        if match := self.fits(self.read, pattern):
            return match
        raise InputError(f"{self.path}: line {self.read}: expected {what}")


_LINE_SETTINGS = r"(\d{2,7})\s+([5-8])\s+([0-4])\s+([0-2])\b"


def _device(number: str) -> str:
    return f"/dev/ttyS{int(number) - 1}"


def _line_settings(lines: _Lines) -> dict[str, Any]:
    baud, bits, parity, stop = map(
        int, lines.take("baud, data bits, parity and stop, as 9600 8 0 0", _LINE_SETTINGS).groups()
    )
    return {"baud": baud, "data_bits": bits, "parity": _PARITIES[parity], "stop_bits": _STOP_BITS[stop]}


def read(path: Path) -> Imported:
    """Which program the file belongs to is told from its lines."""
    lines = _Lines(path)
    port = lines.take(r"a port such as \\.\COM1", _PORT.pattern)
    name = re.sub(r"[^\w.+-]|^[\W_]+", "", path.stem) or "stream"
    stream: dict[str, Any] = {"name": name, "port": _device(port[1])}
    remarks = [f"COM{port[1]} is taken to be {stream['port']}; `towline ports` lists the names here"]
    if lines.fits(3, r"P[-+]\d{4}"):
        return Imported(_cable_counter(lines, stream), None, remarks)
    if lines.fits(2, _LINE_SETTINGS) and not lines.fits(3, r"\d+\s+\d+"):
        raise InputError(f"{path}: these are settings of gComCC, a keyboard counter that reads no port")

    forwards = not lines.fits(2, _LINE_SETTINGS)
    if forwards and (output := _PORT.match(lines.take("the forwarding port", "(.*)")[1])) and output[0][0] == "\\":
        stream["forward"] = _device(output[1])
    stream |= _line_settings(lines)
    end, pause = map(int, lines.take("the end-of-line byte and time, as 10 100", r"(\d{1,3})\s+(\d{1,12})").groups())
    lines.take("the buffer size", r"\d+")
    lines.take("the name suffix", "")
    roll = {"H": "hour", "D": "day"}.get(lines.take("the rolling letter", r"(\S?)")[1], "never")
    lines.take("the two delimiters", "")
    control = lines.take("the control lines", r"(\S*)")[1]
    is_precise = forwards and (len(control) == 4 or bool(lines.fits(10, r"[A-Z](\s|$)")))
    stream["idle"] = max(pause / (1e7 if is_precise else 1e3), 0.001)
    if end not in (10, 13):  # byte 0 is how gLog is told to split by pauses alone
        stream["terminator"] = f"\\x{end % 256:02x}" if end else ""
    return Imported(stream | _control_lines(control), roll, remarks)


def _control_lines(letters: str) -> dict[str, bool]:
    return {line: False for line, letter in zip(("rts", "dtr"), letters, strict=False) if letter == "0"}


def _cable_counter(lines: _Lines, stream: dict[str, Any]) -> dict[str, Any]:
    """gCMaxCC starts a C-Max counter, and relays it."""
    startup = [lines.take("the start-up text", r"(\S+)")[1] + lines.take("the preset", r"(\S+)")[1] + "T"]
    relay = _device(lines.take("the relay port", _PORT.pattern)[1])
    forward = [{"to": relay, "baud": _line_settings(lines)["baud"]}]
    return stream | {"baud": 4800, "startup": startup, "character_delay": 0.05, "forward": forward}


def survey_text(paths: list[Path]) -> tuple[str, list[str]]:
    """A survey file with a stream for each `.ini`, and remarks on what to check."""
    imported = [read(path) for path in paths]
    rolls = [each.roll for each in imported if each.roll]
    remarks = [f"{path}: {remark}" for path, each in zip(paths, imported, strict=True) for remark in each.remarks]
    if len(set(rolls)) > 1:
        remarks.append(f'the files roll differently; all streams will roll by "{rolls[0]}"')
    sections = [f'[log]\nroll = "{rolls[0] if rolls else "hour"}"']
    names = [each.stream["name"] for each in imported]
    for index, each in enumerate(imported):
        name = f"{names[index]}{index + 1}" if names.count(names[index]) > 1 else names[index]
        sections.append(
            "\n".join(
                ["[[stream]]", *(f"{k} = {toml_text.inline(v)}" for k, v in (each.stream | {"name": name}).items())]
            )
        )
    return "\n\n".join(sections) + "\n", remarks
