"""Reading SEG-Y: whole, in blocks, or the headers alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, warn
from towline_formats.files.inputs import opened
from towline_formats.files.paths import PathLike
from towline_formats.files.threads import for_each
from towline_formats.segy import codecs, file_header, sample_size, structure, trace_headers
from towline_formats.segy.fields import FILE_HEADER_BYTES
from towline_formats.segy.file_header import ByteOrder, FileHeader
from towline_formats.segy.layout import Layout, gather, in_windows, runs, spans, window
from towline_formats.segy.section import AsRead, Segy, stated_lengths
from towline_formats.table import Array, Table

_PART_BYTES = 2**24
_CACHE_BYTES = 2**19  # decoding is quickest while a piece stays in the processor's cache
_BLOCK_BYTES = 2**24
_PADDING_FACTOR = 32
_PADDING_ALLOWANCE = 2**28


def undo_path(path: Path) -> Path:
    """Where a patch in place keeps the old bytes until it is complete."""
    return path.with_name(f"{path.name}.undo")


@dataclass(frozen=True, eq=False)
class SegyFile:
    """A file whose traces have been found but not read. It holds nothing open. `len()` counts the traces."""

    path: Path
    file_header: FileHeader
    trailer: bytes
    lost_bytes: int
    """Bytes at the end that make no whole trace."""
    warnings: list[str]
    _layout: Layout

    def __len__(self) -> int:
        return len(self._layout)

    @cached_property
    def lengths(self) -> Array:
        """Samples in each trace."""
        return self._layout.lengths

    @cached_property
    def width(self) -> int:
        """Samples in the longest trace, and so in each row that is read."""
        return int(self.lengths.max()) if len(self) else self.file_header.length

    @cached_property
    def _is_ragged(self) -> bool:
        return bool((self.lengths != self.width).any())

    @property
    def field_names(self) -> list[str]:
        """The trace header fields that this file has."""
        return list(trace_headers.known_fields(self._layout.has_extension))

    def headers(self, names: Iterable[str] | None = None) -> Table:
        """The named trace header columns, or all. No sample is read."""
        layout, order = self._layout, self.file_header._order
        with opened(self.path) as file:
            if names is None:
                raw = gather(file, layout.starts[:-1], layout.header_bytes)
                return trace_headers.all_columns(raw, layout.has_extension, order)
            fields = trace_headers.chosen_fields(names, layout.has_extension)
            table = trace_headers.blank_table(fields, len(self))

            def fill(rows: slice, view: Array, places: Array) -> None:
                trace_headers.fill(table.take(rows), view[places], fields, order)

            in_windows(file, layout.starts[:-1], layout.header_bytes, fill)
            return table

    def read(self, start: int = 0, stop: int | None = None) -> Segy:
        """Traces `start` up to `stop`, as in a slice. Whole numbers become floats if traces differ in length."""
        samples, raw_headers, raw_samples = self._samples_and_headers(slice(start, stop))
        header = self.file_header
        return Segy(
            samples,
            trace_headers.all_columns(raw_headers, self._layout.has_extension, header._order),
            header,
            self.trailer,
            list(self.warnings),
            AsRead(self.width, self._is_ragged, header.sample_format, header._order, raw_samples),
        )

    def samples(self, start: int = 0, stop: int | None = None) -> Array:
        """The samples of `read`, without the work of decoding the headers."""
        return self._samples_and_headers(slice(start, stop))[0]

    def blocks(self, traces: int | None = None) -> Iterator[Segy]:
        """The file in blocks of so many traces, by default about 16 MB. `write` takes them as they come."""
        step = traces or max(_BLOCK_BYTES // (4 * self.width + 1024), 1)
        for start in range(0, max(len(self), 1), step):
            yield self.read(start, start + step)

    def _samples_and_headers(self, traces: slice) -> tuple[Array, Array, dict[int, Array]]:
        """The samples, the bytes of the headers, and by row those of samples that have an unusual spelling."""
        start, stop, _ = traces.indices(len(self))
        starts = self._layout.starts[start : max(stop, start) + 1]
        raw_headers = np.empty((len(starts) - 1, self._layout.header_bytes), np.uint8)
        raw_samples: dict[int, Array] = {}
        with opened(self.path) as file:
            samples = self._empty_samples(starts)

            def read_part(rows: slice) -> None:
                bounds = starts[rows.start : rows.stop + 1]
                data = window(file, int(bounds[0]), int(bounds[-1]))
                unusual = self._decode(data, bounds - bounds[0], raw_headers[rows], samples[rows])
                raw_samples.update((rows.start + row, raw) for row, raw in unusual.items())

            for_each(read_part, list(spans(starts[:-1], _PART_BYTES)))
        return samples, raw_headers, raw_samples

    def _decode(self, data: Array, bounds: Array, raw_headers: Array, samples: Array) -> dict[int, Array]:
        """Fills the two arrays, and gives the raw samples of traces that have an unusual spelling."""
        layout, header = self._layout, self.file_header
        kept: dict[int, Array] = {}
        for rows, size in runs(bounds, _CACHE_BYTES):
            records = data[bounds[rows.start] : bounds[rows.stop]].reshape(-1, size)
            raw_headers[rows], raw = records[:, : layout.header_bytes], records[:, layout.header_bytes :]
            target = samples[rows, : raw.shape[1] // layout.sample_bytes]
            if (unusual := codecs.decode(raw, header.sample_format, header._order, target)) is not None:
                kept.update(zip((rows.start + np.flatnonzero(unusual)).tolist(), raw[unusual], strict=True))
        return kept

    def _empty_samples(self, starts: Array) -> Array:
        shape, kind = (len(starts) - 1, self.width), codecs.FORMATS[self.file_header.sample_format].kind
        dtype = np.promote_types(kind, np.float32) if self._is_ragged else np.dtype(kind)
        needed = shape[0] * shape[1] * dtype.itemsize
        if needed > max(_PADDING_FACTOR * int(starts[-1] - starts[0]), _PADDING_ALLOWANCE):
            raise InputError(
                f"trace {self.lengths.argmax()} has {self.width} samples, and filling the others to that length would "
                f"take {needed >> 20} MB; read it in blocks"
            )
        try:
            return np.full(shape, np.nan, dtype) if self._is_ragged else np.empty(shape, dtype)
        except MemoryError:
            raise InputError(
                f"its samples take {needed >> 20} MB, which memory cannot hold; read it in blocks"
            ) from None


def scan(path: PathLike, *, byte_order: ByteOrder | None = None, sample_format: int | None = None) -> SegyFile:
    """Finds a file's traces without reading them. Doubts are listed in `warnings`, not raised.

    `byte_order` and `sample_format` override what the file says.
    """
    return _scan(Path(path), byte_order, sample_format, hopeful=False)


def scan_hopefully(path: Path, byte_order: ByteOrder | None = None, sample_format: int | None = None) -> SegyFile:
    """As `scan`, but an ordinary file's layout is only presumed. The caller must check each trace's length."""
    return _scan(path, byte_order, sample_format, hopeful=True)


def _scan(path: Path, byte_order: ByteOrder | None, sample_format: int | None, hopeful: bool) -> SegyFile:
    with opened(path) as file:
        header = file_header.parse(file.read(FILE_HEADER_BYTES), byte_order, sample_format)
        header, doubts = sample_size.checked(file, header) if sample_format is None else (header, [])
        found = (hopeful and structure.presumed(file, header)) or structure.find(file, header)
    notes = doubts + found.warnings
    if undo_path(path).exists():
        notes.append("a change to its headers was interrupted; `towline segy restore` puts the old ones back")
    named = [f"{path}: {note}" for note in notes]
    return SegyFile(path, found.file_header, found.trailer, found.lost_bytes, named, found.layout)


def read(path: PathLike, *, byte_order: ByteOrder | None = None, sample_format: int | None = None) -> Segy:
    """All samples and headers. Doubts are raised as `InputWarning` and listed in `warnings`."""
    # Each trace header is about to be read anyway, so an ordinary file's lengths are checked afterwards.
    file = scan_hopefully(Path(path), byte_order, sample_format)
    section = file.read()
    if (stated_lengths(section.headers, file.file_header) != file.lengths).any() and file._layout.is_presumed:
        del section
        section = (file := scan(path, byte_order=byte_order, sample_format=sample_format)).read()
    warned(file)
    return section


def read_headers(
    path: PathLike,
    names: Iterable[str] | None = None,
    *,
    byte_order: ByteOrder | None = None,
    sample_format: int | None = None,
) -> Table:
    """The named trace header columns, or all, without reading any sample."""
    return warned(scan(path, byte_order=byte_order, sample_format=sample_format)).headers(names)


def warned(file: SegyFile) -> SegyFile:
    warn(*file.warnings)
    return file
