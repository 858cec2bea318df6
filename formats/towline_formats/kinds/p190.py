"""P1/90 for `towline read`, `info` and `convert`. A `message` is a record's letter."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from towline_formats import logs, p190
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.files.overwriting import Claim
from towline_formats.files.writing import replacing
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import Options
from towline_formats.maps import Polyline, polyline_text
from towline_formats.maps.polyline import require_positions
from towline_formats.table import Table

_RECEIVERS = "R"


def _load(path: Path, options: Options) -> p190.P190:
    return p190.read(path, year=date.year if (date := options.get("date")) else None)


def _contents(paths: list[Path], message: str | None, options: Options) -> list[p190.P190]:
    """Each file's content, with only the positions that `message` asks for. Some file must have such records."""
    contents = [_load(path, options) for path in paths]
    warn(*(warning for content in contents for warning in content.warnings))
    if not message:
        return contents
    letters = sorted({letter for content in contents for letter in content.counts} - {"H"})
    if message.upper() not in letters:
        raise InputError(f"{paths[0]}: it has no {message} records: {suggestion(message, letters)}")
    return [
        replace(each, positions=each.positions.take(each.positions["RecordId"] == message.upper())) for each in contents
    ]


def _position_contents(paths: list[Path], message: str | None, options: Options) -> list[p190.P190]:
    contents = _contents(paths, message, options)
    if message and message.upper() == _RECEIVERS:
        raise InputError(f"{paths[0]}: --message {_RECEIVERS} cannot be written as anything but csv")
    return contents


def read(paths: list[Path], message: str | None, options: Options) -> Table:
    contents = _contents(paths, message, options)
    if message and message.upper() == _RECEIVERS:
        return Table.concat(content.receivers for content in contents)
    return Table.concat(content.positions for content in contents)


def summary(path: Path, options: Options) -> dict[str, Any]:
    content = _load(path, options)
    facts: dict[str, Any] = {
        "records": content.counts.total() + len(content.damaged),
        "messages": dict(content.counts),
        "lines": [name for name in dict.fromkeys(content.positions["LineName"].tolist()) if name],
    }
    if len(content.receivers):
        facts["receivers"] = len(content.receivers)
    facts |= coverage([content.positions]) | {"rejects": {}}
    if content.damaged:
        facts["rejects"] = {"damaged": len(content.damaged)}
        facts["damaged"] = [f"line {number}" for number in content.damaged]
    return facts | {"warnings": content.warnings}


def tracks(paths: list[Path], message: str | None, geographic: bool, options: Options) -> list[Polyline]:
    contents = _position_contents(paths, message, options)
    return [line for content in contents for line in p190.to_polylines(content, wgs84=geographic)]


def to_p190(paths: list[Path], output: Path, claim: Claim, options: Options) -> None:
    contents = _contents(paths, options.get("message"), options)
    if message := options.get("message"):
        raise InputError(f"{output}: --message {message.upper()} cannot be written as p190")
    into_folder = output.is_dir() or not output.suffix
    if len({path.name if into_folder else "" for path in paths}) < len(paths):
        raise InputError(f"{output}: several P1/90 files need a folder to go into, and a name each")
    targets = [claim(output / path.name if into_folder else output) for path in paths]
    for target, content in zip(targets, contents, strict=True):
        p190.write_back(target, content)


def to_catalogue(paths: list[Path], output: Path, claim: Claim, options: Options) -> None:
    contents = _position_contents(paths, options.get("message"), options)
    p190.write_catalogue(claim(output), contents)


def to_plan(paths: list[Path], output: Path, claim: Claim, options: Options) -> None:
    lines = tracks(paths, options.get("message"), False, options)
    require_positions(lines, False, paths[0], "plan")
    polyline_text.write_plan(claim(output), lines)


def to_raw(paths: list[Path], output: Path, claim: Claim, options: Options) -> None:
    """Its lines, as those of any log without stamps."""
    records = logs.records(paths, **{key: value for key, value in options.items() if key != "message"})
    with replacing(claim(output)) as file:
        file.writelines(record.data for record in records)
