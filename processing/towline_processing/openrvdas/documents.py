"""Reads YAML files, and finds those that they name."""

import glob
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from towline_formats.errors import InputError
from towline_formats.text import decoding
from towline_processing.openrvdas.remarks import Remarks

Mapping = dict[str, Any]

_MOST_BYTES = 8 << 20
_MOST_VALUES = 2_000_000  # a few nested aliases can stand for billions


def as_mapping(value: object) -> Mapping:
    return value if isinstance(value, dict) else {}


def as_items(value: object) -> list[Any]:
    """OpenRVDAS takes one thing wherever it takes a list."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def as_name(value: object) -> str:
    """YAML reads `off` and `on` without quotes as false and true."""
    if isinstance(value, bool):
        return "on" if value else "off"
    return str(value)


def merged(base: Mapping, top: Mapping) -> Mapping:
    """Tables are joined, lists appended, and of other values the one on top holds."""
    result = dict(base)
    for key, value in top.items():
        under = result.get(key)
        if isinstance(under, dict) and isinstance(value, dict):
            result[key] = merged(under, value)
        elif isinstance(under, list) and isinstance(value, list):
            result[key] = under + value
        else:
            result[key] = value
    return result


def read(path: Path) -> Mapping:
    """One file, with every key as text."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    text = decoding.decoded(decoding.read_bytes(path, _MOST_BYTES), path)
    try:
        content = _with_named_keys(yaml.safe_load(text), iter(range(_MOST_VALUES)))
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}not valid YAML: {error.problem}") from None
    except (RecursionError, OverflowError):
        raise InputError(f"{path}: it is nested too deeply, or its aliases repeat too much") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{path}: it has no keys, so it is no file of OpenRVDAS")
    return content or {}


def _with_named_keys(value: Any, allowance: Iterator[int]) -> Any:
    if next(allowance, None) is None:
        raise OverflowError
    if isinstance(value, dict):
        return {as_name(key): _with_named_keys(each, allowance) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_named_keys(each, allowance) for each in value]
    return value


class Finder:
    """A path in these files starts at the folder of OpenRVDAS, which may since have been copied elsewhere."""

    def __init__(self, root: Path | None, remarks: Remarks) -> None:
        self._root, self._remarks = root, remarks

    def under_root(self, pattern: str, named_in: Path) -> list[Path]:
        """Only plain files count, so a path that leads to a port is never opened."""
        roots = [self._root] if self._root else list(named_in.resolve().parents)
        return next((found for root in roots if (found := _plain_files(root, pattern))), [])

    def matches(self, pattern: str, named_in: Path) -> list[Path]:
        parts = PurePosixPath(pattern).parts
        for start in range(len(parts)):
            tail = str(PurePosixPath(*parts[start:]))
            if start and start == len(parts) - 1:  # a name alone would fit too much further up
                return [] if glob.has_magic(tail) else _plain_files(named_in.parent, tail)
            if found := self.under_root(tail, named_in):
                return found
        return []

    def documents(self, pattern: str, named_in: Path, seen: set[Path]) -> Iterator[Mapping]:
        """Of the files that a pattern names."""
        if not (paths := self.matches(pattern, named_in)):
            self._remarks.left_out(pattern, "no such file; give the folder of OpenRVDAS with --root")
        for path in paths:
            try:
                yield from self.with_includes(path, seen)
            except InputError as error:
                self._remarks.left_out(pattern, str(error))

    def with_includes(self, path: Path, seen: set[Path]) -> Iterator[Mapping]:
        """What the file includes, and then the file. Each is read once."""
        if path.resolve() in seen:
            return
        seen.add(path.resolve())
        content = read(path)
        base = PurePosixPath(str(content.get("includes_base_dir") or ""))
        for pattern in as_items(content.pop("includes", None)):
            yield from self.documents(str(base / str(pattern)), path, seen)
        yield content


def _plain_files(folder: Path, pattern: str) -> list[Path]:
    if "\0" in pattern:
        return []
    names = glob.glob(pattern, root_dir=folder)  # noqa: PTH207, since the pattern may be absolute
    return [path for name in sorted(names) if (path := folder / name).is_file()]
