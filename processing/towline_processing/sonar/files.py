"""Jobs on XTF and JSF files alike."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from towline_formats import jsf, names, sonar, xtf
from towline_formats.errors import InputError, InputWarning, suggestion
from towline_formats.kinds import kind_of
from towline_formats.line_log import SurveyLine
from towline_formats.logs.detect import expand
from towline_formats.sonar import SonarFile
from towline_formats.table import Array
from towline_processing.geodesy import Projection

_QUIET: dict[str, Callable[[Path], SonarFile]] = {"XTF": xtf.Xtf, "JSF": jsf.Jsf}
_READERS: dict[str, Callable[[Path, int | None], SonarFile]] = {"XTF": xtf.read, "JSF": jsf.read}


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=3)


def _format_of(path: Path) -> str | None:
    kind = kind_of(path)
    return kind.name if kind and kind.name in _READERS else None


def find(paths: Sequence[Path]) -> list[Path]:
    """The files that are named, and the XTF and JSF files in folders. A sonar keeps other files there too."""
    files = [path for path in expand(paths) if path in paths or _format_of(path)]
    if not files:
        raise InputError(f"{paths[0]}: has no XTF or JSF files")
    return files


def read(path: Path, units: int | None = None) -> SonarFile:
    """XTF or JSF, by the content."""
    if (name := _format_of(path)) is None:
        raise InputError(f"{path}: {'is neither XTF nor JSF' if path.exists() else 'no such file'}")
    return _READERS[name](path, units)


def shift_times(file: SonarFile, seconds: float, fixes: bool = False) -> None:
    """As `file.shift_times`, with a warning of whatever does not move by that much."""
    file.shift_times(seconds, fixes)
    step = 0.01 if file.FORMAT == "XTF" else 0.001
    if abs(seconds / step - round(seconds / step)) > 0.01:
        _warn(f"{file.path}: {file.FORMAT} holds ping times to {step} s, so they are rounded")
    if file.unknown:
        _warn(
            f"{file.path}: packets of type {_listed(file.unknown)} are not decoded, and keep any times that they hold"
        )


def unit_code(file: SonarFile, name: str) -> int:
    """From a unit's name or code."""
    codes = {key: code for code, unit in file.UNITS.items() for key in (unit.name, str(code))}
    if name.lower() not in codes:
        names = [unit.name for unit in file.UNITS.values()]
        raise InputError(f"{file.path}: {file.FORMAT} has no unit {name!r}: {suggestion(name, names)}")
    return codes[name.lower()]


def change_units(file: SonarFile, code: int, projection: Projection | None = None) -> None:
    """`projection` is needed for a change between grid and geographic units."""

    def reproject(north: Array, east: Array) -> tuple[Array, Array]:
        assert projection is not None
        if file.UNITS[code].is_geographic:
            return projection.to_geographic(east, north)
        return projection.to_grid(north, east)[::-1]

    file.set_units(code, reproject if projection else None)


def stale_positions(file: SonarFile) -> list[str]:
    """A warning for when positions are changed: XTF's bathymetry packets have their own."""
    if file.unknown and file.FORMAT == "XTF":
        return [
            f"{file.path}: packets of type {_listed(file.unknown)} are not decoded, and keep any positions they hold"
        ]
    return []


def _listed(counts: dict[int, int]) -> str:
    return ", ".join(map(str, counts))


def cut(
    paths: Sequence[Path], lines: Sequence[SurveyLine], folder: Path, claim: Callable[[Path], Path]
) -> Iterator[Path]:
    """Write a file per line and format, from whichever of the files hold that time. `claim` may refuse a path."""
    spans: dict[str, list[tuple[int, int, Path]]] = {}
    for file in map(read, paths):
        instants = file.packet_times()
        if len(known := instants[~np.isnat(instants)].view(np.int64)):
            spans.setdefault(file.FORMAT, []).append((int(known.min()), int(known.max()), file.path))
        else:
            _warn(f"{file.path}: has no times, so it belongs to no line")
    taken: set[str] = set()
    for line in lines:
        name, is_found = names.unique(names.file_name(line.name), taken), False
        taken.add(name.lower())
        for kind, files in spans.items():
            near = [_QUIET[kind](path) for start, end, path in sorted(files) if start <= line.end and end >= line.start]
            masks = {file: mask for file in near if (mask := sonar.between(file, line.start, line.end)).any()}
            if masks:
                sonar.append(masks, path := claim(folder / f"{name}.{kind.lower()}"), masks.values())
                is_found = True
                yield path
        if not is_found:
            _warn(f"line {line.name}: no file holds its time")
