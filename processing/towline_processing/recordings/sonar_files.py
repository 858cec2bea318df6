"""Jobs on XTF and JSF files alike."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from towline_formats import sonar
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.files.inputs import files_among, head_of
from towline_formats.files.paths import PathLike, Paths
from towline_formats.jsf import file as jsf
from towline_formats.line_log import SurveyLine
from towline_formats.recognition.sonar import is_jsf, is_xtf
from towline_formats.sonar import SonarFile
from towline_formats.table import Array
from towline_formats.text import names
from towline_formats.xtf import file as xtf
from towline_processing.geodesy import Projection

_FORMATS = {".xtf": (xtf.Xtf, is_xtf), ".jsf": (jsf.Jsf, is_jsf)}


def opener_of(path: Path) -> Callable[..., SonarFile] | None:
    """By content; failing that by extension, so that the format's own reader can say what is wrong."""
    head = head_of(path)
    suffix = next((each for each, (_, recognises) in _FORMATS.items() if recognises(*head)), path.suffix.lower())
    return _FORMATS[suffix][0] if suffix in _FORMATS else None


def find(paths: Paths) -> list[Path]:
    """The XTF and JSF files among files, wildcards, and folders with their subfolders. Others are passed over."""
    return files_among(paths, opener_of, "XTF or JSF", subfolders=True)


def quietly(path: Path, units: int | None = None) -> SonarFile:
    if not (opener := opener_of(path)):
        raise InputError(f"{path}: {'is neither XTF nor JSF' if path.exists() else 'no such file'}")
    return opener(path, units=units)


def read(path: PathLike, *, units: int | None = None) -> SonarFile:
    """Opens an XTF or a JSF file, whichever it is. `units` replaces a unit code that is wrong."""
    file = quietly(Path(path), units)
    warn(*file.warnings)
    return file


def unit_code(file: SonarFile, name: str) -> int:
    """From a unit's name or code."""
    codes = {key: code for code, unit in file.UNITS.items() for key in (unit.name, str(code))}
    if name.lower() not in codes:
        names = [unit.name for unit in file.UNITS.values()]
        raise InputError(f"{file.path}: {file.FORMAT} has no unit {name!r}: {suggestion(name, names)}")
    return codes[name.lower()]


def change_units(file: SonarFile, code: int, projection: Projection | None = None) -> None:
    """Stores a file's positions under another unit code. Between grid and geographic units, that takes `projection`."""

    def reproject(north: Array, east: Array) -> tuple[Array, Array]:
        assert projection is not None
        if file.UNITS[code].is_geographic:
            return projection.to_geographic(east, north)
        return projection.to_grid(north, east)[::-1]

    file.set_units(code, reproject if projection else None)


def stale_positions(file: SonarFile) -> list[str]:
    """A warning for when positions are changed: XTF's bathymetry packets have their own."""
    return file._undecoded_packets_warning("positions") if file.FORMAT == "XTF" else []


def cut(
    paths: Sequence[Path], lines: Sequence[SurveyLine], folder: Path, claim: Callable[[Path], Path]
) -> Iterator[Path]:
    """Write a file per line and format, from whichever of the files hold that time. `claim` may refuse a path."""
    spans: dict[str, list[tuple[np.datetime64, np.datetime64, Path]]] = {}
    for file in map(read, paths):
        instants = file.packet_times()
        if len(known := instants[~np.isnat(instants)]):
            spans.setdefault(file.FORMAT, []).append((known.min(), known.max(), file.path))
        else:
            warn(f"{file.path}: has no times, so it belongs to no line")
    taken: set[str] = set()
    for line in lines:
        name, is_found = names.unique(names.file_name(line.name), taken), False
        taken.add(name.lower())
        start, end = np.datetime64(line.start, "ns"), np.datetime64(line.end, "ns")
        for kind, files in spans.items():
            near = [quietly(path) for first, last, path in sorted(files) if first <= end and last >= start]
            masks = {file: mask for file in near if (mask := sonar.between(file, start, end)).any()}
            if masks:
                sonar.append(masks, path := claim(folder / f"{name}.{kind.lower()}"), keep=masks.values())
                is_found = True
                yield path
        if not is_found:
            warn(f"line {line.name}: no file holds its time")
