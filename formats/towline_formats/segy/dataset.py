"""Several SEG-Y files together: a folder as a dataset, and files appended to one another."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from towline_formats import matrix_file
from towline_formats.errors import InputError, naming, suggestion
from towline_formats.files.inputs import files_among
from towline_formats.files.order import warn_of_order
from towline_formats.files.overwriting import refuse_input
from towline_formats.files.paths import PathLike, Paths
from towline_formats.segy import codecs
from towline_formats.segy.detection import is_segy
from towline_formats.segy.fields import EXTENSION_BYTES
from towline_formats.segy.file_header import ByteOrder
from towline_formats.segy.navigation import times
from towline_formats.segy.patching import patch
from towline_formats.segy.reader import SegyFile, scan, warned
from towline_formats.segy.section import Segy, length_columns, with_length
from towline_formats.segy.writer import write
from towline_formats.table import Table


def find(paths: Paths) -> list[Path]:
    """The SEG-Y files among files, folders and wildcards. Other files in a folder are passed over."""
    return files_among(paths, is_segy, "SEG-Y")


class Dataset:
    """Files by name. All their trace headers are in `headers`, to be changed at will; samples stay on disk.

    `dataset[name]` reads a section. One that is put back is kept in memory, or with `scratch` in a matrix file there.
    """

    def __init__(self, paths: Paths = (), *, scratch: PathLike | None = None) -> None:
        self.headers: dict[str, Table] = {}
        self._scratch = None if scratch is None else Path(scratch)
        self._files: dict[str, SegyFile] = {}
        self._changed: dict[str, Segy] = {}
        if paths:
            self.add(paths)

    def add(self, paths: Paths, *, byte_order: ByteOrder | None = None, sample_format: int | None = None) -> None:
        """Adds files, folders or wildcards. The keywords override what the files say."""
        for path in find(paths):
            if path.name in self.headers:
                raise InputError(f"{path}: the dataset already has a file of this name")
            self._files[path.name] = warned(scan(path, byte_order=byte_order, sample_format=sample_format))
            self.headers[path.name] = self._files[path.name].headers()

    def __len__(self) -> int:
        return len(self.headers)

    def __iter__(self) -> Iterator[str]:
        return iter(list(self.headers))

    def __getitem__(self, name: str) -> Segy:
        if name not in self.headers:
            raise KeyError(f"no file {name!r}: {suggestion(name, self.headers)}")
        section = self._changed[name] if name in self._changed else self._files[name].read()
        if name in self._changed and self._scratch:
            samples = matrix_file.read(self._scratch / f"{name}.tmp").astype(section.samples.dtype)
            section = dataclasses.replace(section, samples=samples)
        return dataclasses.replace(section, headers=self.headers[name])

    def __setitem__(self, name: str, section: Segy) -> None:
        if Path(name).name != name:
            raise InputError(f"{name!r} is no plain file name")
        if self._scratch:
            matrix_file.write(self._scratch / f"{name}.tmp", section.samples)
            section = dataclasses.replace(section, samples=section.samples[:0].copy())
        self._changed[name], self.headers[name] = section, section.headers

    def write(self, folder: PathLike) -> list[Path]:
        """Writes each file into a folder, under its name. Where only headers changed, samples are copied undecoded."""
        targets = {name: Path(folder) / name for name in self}
        for target in targets.values():
            refuse_input(target, (file.path for file in self._files.values()))
        for name, target in targets.items():
            if name in self._changed:
                write(target, self[name])
            else:
                file, headers = self._files[name], self.headers[name]
                patch(file, target, headers.select(each for each in file.field_names if each in headers))
        return list(targets.values())


def append(sections: Iterable[Segy]) -> Segy:
    """One section after another, under the first one's file header. Their sample intervals must be equal."""
    parts = list(sections)
    if not parts:
        raise InputError("there is nothing to append")
    _check_intervals({f"section {number}": part for number, part in enumerate(parts)})
    width, lengths = max(part.samples.shape[1] for part in parts), np.concatenate([part.lengths for part in parts])
    is_ragged = bool((lengths < width).any())
    dtype = np.result_type(*(part.samples for part in parts))
    if is_ragged:  # short traces are filled with NaN
        dtype = np.result_type(*(part.samples for part in parts), np.float32)
    samples = np.full((len(lengths), width), np.nan if is_ragged else 0, dtype)
    for part, stop in zip(parts, np.cumsum([len(part) for part in parts]), strict=True):
        samples[stop - len(part) : stop, : part.samples.shape[1]] = part.samples
    if len({EXTENSION_BYTES in part.headers and part.headers[EXTENSION_BYTES].shape[1] for part in parts}) > 1:
        raise InputError("the sections differ in their number of extra trace headers")
    headers = Table.concat(part.headers.select(part.headers) for part in parts)
    for name, values in length_columns(lengths, headers).items():
        headers[name] = values
    header = with_length(parts[0].file_header, width)
    if (code := _common_format(part.file_header.sample_format for part in parts)) != header.sample_format:
        header = header.replace(sample_format=code)
    return Segy(samples, headers, header, warnings=[warning for part in parts for warning in part.warnings])


def append_files(paths: Paths, target: PathLike) -> None:
    """Like `append`, from files into a file, block by block."""
    files = [warned(scan(path)) for path in find(paths)]
    refuse_input(Path(target), (file.path for file in files))
    _check_intervals({str(file.path): file.read(0, 1) for file in files if len(file)} if len(files) > 1 else {})
    code = _common_format(file.file_header.sample_format for file in files)
    blocks = (block for file in files for block in file.blocks())
    if len(files) > 1:  # a block's own file header is left behind, so each trace must state its length
        blocks = (block.consistent() for block in blocks)
    write(target, blocks, sample_format=code)
    warn_of_order({file.path: times(file.read(0, 1).headers) for file in files if len(file)})


def _check_intervals(sections: Mapping[str, Segy]) -> None:
    intervals = {}
    for name, section in sections.items() if len(sections) > 1 else ():
        with naming(name):
            intervals[name] = section.interval
        if intervals[name] != intervals[first := next(iter(intervals))]:
            raise InputError(
                f"{name}: its sample interval is {intervals[name]:g} us, and that of {first} is "
                f"{intervals[first]:g} us; resample it first"
            )


def _common_format(codes: Iterable[int]) -> int:
    """Where formats differ, the IEEE floats that hold them all."""
    found = set(codes)
    if len(found) == 1:
        return found.pop()
    return 5 if np.result_type(np.float32, *(codecs.FORMATS[code].kind for code in found)) == np.float32 else 6
