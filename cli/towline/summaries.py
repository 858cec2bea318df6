"""The work of `towline info`. It needs no typer, so the command without options starts quickly."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from towline.console import warn
from towline_formats import any_file
from towline_formats.files.paths import expand


def print_summaries(groups: list[tuple[list[str], list[Path]]], as_json: bool = False, **options: Any) -> None:
    """Each group has the names of instruments, and the files or folders that they wrote."""
    named = [(file, names) for names, paths in groups for file in expand(paths)]
    for number, (file, names) in enumerate(named):
        summary = any_file.summary(file, instrument=names, **options)
        if number and not as_json:
            print()
        print(json.dumps(summary, indent=2) if as_json else "\n".join(_summary_lines(summary)))
        warn(*summary["warnings"])


def _summary_lines(summary: dict[str, Any]) -> Iterator[str]:
    for key, value in summary.items():
        if key == "extent":
            value = [f"{name} {low} to {high}" for name, (low, high) in value.items()]
        elif isinstance(value, dict):
            value = [f"{name} {count}" for name, count in value.items()]
        if key not in ("warnings", "sentences"):
            yield f"{key:9} {(', '.join(value) if isinstance(value, list) else value) or 'none'}"
