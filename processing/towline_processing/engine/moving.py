"""Lets a project folder be moved or copied without any of its work being done again."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from towline_processing.engine.digests import digest

T = TypeVar("T")


class Move:
    """From each of some folders to another. It changes the paths under them, also within texts."""

    def __init__(self, folders: Mapping[Path, Path | str]) -> None:
        self._folders = {f"{old}{os.sep}": f"{new}{os.sep}" for old, new in folders.items() if old != new}
        longest_first = sorted(self._folders, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<![\w./\\-])(?:{'|'.join(map(re.escape, longest_first))})")

    def __bool__(self) -> bool:
        return bool(self._folders)

    def text(self, text: str) -> str:
        return self._pattern.sub(lambda match: self._folders[match[0]], text) if self else text

    def plain(self, content: Any) -> Any:
        if isinstance(content, str):
            return self.text(content)
        if isinstance(content, dict):
            return {self.plain(key): self.plain(value) for key, value in content.items()}
        return list(map(self.plain, content)) if isinstance(content, list | tuple) else content

    def record(self, record: T) -> T:
        return msgspec.convert(self.plain(msgspec.to_builtins(record)), type(record))


def portable_digest(home: Path, *content: Any) -> str:
    """The same wherever the project's folder `home` lies."""
    return digest(Move({home: "."}).plain(msgspec.to_builtins(content, enc_hook=str)))
