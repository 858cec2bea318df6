"""Changing headers without decoding any sample: into a copy, or in place."""

import os
import struct
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import cycle, pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towline_formats.errors import InputError, naming
from towline_formats.files.inputs import opened
from towline_formats.files.overwriting import refuse_input
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.segy import trace_headers
from towline_formats.segy.fields import TRACE_FIELDS, TRACE_HEADER_BYTES, fitted
from towline_formats.segy.file_header import FileHeader
from towline_formats.segy.layout import in_windows, spans
from towline_formats.segy.reader import SegyFile, scan, scan_hopefully, undo_path, warned
from towline_formats.segy.trace_headers import Columns
from towline_formats.table import Array

_COPY_BYTES = 2**22  # smaller pieces lose more in passing between threads than the overlap gains
_TAIL_BYTES = 2**18  # what follows the last whole trace is usually little
_UNDO_MARK = b"towline segy undo 1\n"
_UNDO_COUNTS = struct.Struct("<4Q")  # bytes of the file, bytes of its header, traces, bytes changed in each


class _Change:
    """A file's new header, and new bytes `values` for the `places` within the trace headers at `starts`."""

    def __init__(self, head: bytes, starts: Array, places: Array, values: Array) -> None:
        self.head, self.starts, self.places, self.values = head, starts, places, values
        breaks = [0, *(np.flatnonzero(np.diff(places) != 1) + 1).tolist(), len(places)] if len(places) else []
        self.reach = int(places.max(initial=0)) + 1
        self._runs = [
            (slice(int(places[first]), int(places[stop - 1]) + 1), slice(first, stop))
            for first, stop in pairwise(breaks)
        ]

    def put(self, rows: slice, view: Array, at: Array) -> None:
        for target, source in self._runs:
            view[at, target] = self.values[rows, source]

    def apply(self, file: BinaryIO, sync: bool = True) -> None:
        """To the file itself, and with `sync` through to the disk."""
        file.seek(0)
        if file.read(len(self.head)) != self.head:
            file.seek(0)
            file.write(self.head)
            file.flush()
        if not sync:
            in_windows(file, self.starts, self.reach, self.put, write=True)
            return
        with ThreadPoolExecutor(1) as disk:  # it stores one window while others are being changed
            syncs = [disk.submit(_sync_to_disk, file)]  # for the file header

            def store() -> None:
                syncs.append(disk.submit(_sync_to_disk, file))

            in_windows(file, self.starts, self.reach, self.put, write=True, after=store)
        for each in syncs:
            each.result()

    def undoing(self, file: BinaryIO, look: Callable[[Array, Array], None] | None = None) -> "_Change":
        """`look` is shown the trace headers on the way, as `view[places]`."""
        file.seek(0)
        head, values = file.read(len(self.head)), np.empty_like(self.values)

        def keep(rows: slice, view: Array, at: Array) -> None:
            for target, source in self._runs:
                values[rows, source] = view[at, target]
            if look:
                look(view, at)

        in_windows(file, self.starts, TRACE_HEADER_BYTES if look else self.reach, keep)
        return _Change(head, self.starts, self.places, values)


def patch(
    source: PathLike | SegyFile,
    target: PathLike,
    headers: Columns | None = None,
    *,
    file_header: FileHeader | None = None,
) -> None:
    """Copies a file with other values in some trace header fields, or another file header. Every other byte stays.

    Each of `headers` is one value, or one for each trace.
    """
    found, target = _as_segy_file(source), Path(target)
    refuse_input(target, [found.path])
    change, bounds = _plan_change(found, headers, file_header), found._layout.starts
    step = min(_COPY_BYTES, int(bounds[-1]) // 32 + 1)
    buffers = np.empty((3, step + int(np.diff(bounds).max(initial=change.reach))), np.uint8)
    views = sliding_window_view(buffers, change.reach, axis=1, writeable=True)

    def pieces() -> Iterator[bytes | memoryview]:
        yield change.head
        with opened(found.path) as file:
            file.seek(len(change.head))
            for rows, buffer, view in zip(spans(bounds[:-1], step), cycle(buffers), cycle(views)):
                piece = buffer[: bounds[rows.stop] - bounds[rows.start]]
                if file.readinto(piece) != len(piece):  # type: ignore[attr-defined]
                    raise InputError("has become shorter since it was opened")
                change.put(rows, view, bounds[rows] - bounds[rows.start])
                yield piece.data
            yield from iter(lambda: file.read(_TAIL_BYTES), b"")

    with replacing(target) as copy, ThreadPoolExecutor(1) as writer:  # writes while the next piece is read
        writing: deque[Future[int]] = deque()
        for piece in pieces():
            writing.append(writer.submit(copy.write, piece))
            if len(writing) == len(buffers):  # the next piece is read into the oldest one's buffer
                writing.popleft().result()
        for each in writing:
            each.result()


def patch_in_place(
    source: PathLike | SegyFile,
    headers: Columns | None = None,
    *,
    file_header: FileHeader | None = None,
    sync: bool = True,
) -> None:
    """Like `patch`, in the file itself.

    Every value is checked first. The old bytes are on disk in `<name>.undo` until the new ones are, so that `restore`
    can undo a change that a crash or power cut broke off. Most of the time goes on waiting for the disk. `sync=False`
    does not wait: a crash can still be undone, but a power cut in the next half minute may leave some traces unchanged.
    """
    found, change, old = _plan_with_undoing(source, headers, file_header)
    if (undo := undo_path(found.path)).exists():
        raise InputError(f"{found.path}: an earlier change was interrupted; run `towline segy restore` on it first")
    with opened(found.path, update=True) as file:
        _write_undo_file(old, os.fstat(file.fileno()).st_size, undo)
        try:
            change.apply(file, sync)
        except BaseException:
            old.apply(file)
            undo.unlink()
            raise
        undo.unlink()


def restore(path: PathLike) -> bool:
    """Undoes an interrupted `patch_in_place`. False if there was none."""
    path = Path(path)
    if not (undo := undo_path(path)).exists():
        return False
    with opened(path, update=True) as file:
        _read_undo_file(undo, os.fstat(file.fileno()).st_size).apply(file)
        undo.unlink()
    return True


def _as_segy_file(source: PathLike | SegyFile) -> SegyFile:
    return source if isinstance(source, SegyFile) else warned(scan(source))


def _plan_with_undoing(
    source: PathLike | SegyFile, headers: Columns | None, file_header: FileHeader | None
) -> tuple[SegyFile, _Change, _Change]:
    """Each trace header is about to be read anyway, so an ordinary file's lengths are checked in the same pass."""
    found = source if isinstance(source, SegyFile) else scan_hopefully(Path(source))
    if found._layout.is_presumed:
        with suppress(InputError), opened(found.path) as file:  # a full scan finds the cause, or other traces
            change = _plan_change(found, headers, file_header)
            old = change.undoing(file, partial(_require_usual_lengths, found.file_header))
            return warned(found), change, old
        found = scan(found.path)
    change = _plan_change(found if found is source else warned(found), headers, file_header)
    with opened(found.path) as file:
        return found, change, change.undoing(file)


def _require_usual_lengths(header: FileHeader, view: Array, at: Array) -> None:
    field = TRACE_FIELDS["ns"]
    lengths = view[at, field.span].view(header._order + field.kind)
    if ((lengths != 0) & (lengths != header.length)).any():
        raise InputError("its traces differ in length")


def _plan_change(found: SegyFile, headers: Columns | None, file_header: FileHeader | None) -> _Change:
    old, layout = found.file_header, found._layout
    new = file_header or old
    columns = dict(headers.items()) if headers is not None else {}
    with naming(found.path):
        if (new.byte_order, len(new.to_bytes())) != (old.byte_order, len(old.to_bytes())):
            raise InputError("a patch cannot change the byte order or the extended text headers: write the file anew")
        fields = sorted(trace_headers.chosen_fields(columns, layout.has_extension).items(), key=lambda each: each[1])
        parts = [np.empty((len(found), 0), np.uint8)]
        for name, field in fields:
            values = fitted(name, field, trace_headers.per_trace(name, columns[name], len(found)), old._order)
            parts.append(np.ascontiguousarray(values).view(np.uint8).reshape(len(found), field.size))
    places = np.array([place for _, field in fields for place in range(field.start, field.span.stop)], np.int64)
    return _Change(new.to_bytes(), layout.starts[:-1], places, np.concatenate(parts, axis=1))


def _sync_to_disk(file: BinaryIO) -> None:
    file.flush()
    getattr(os, "fdatasync", os.fsync)(file.fileno())


def _write_undo_file(change: _Change, size: int, undo: Path) -> None:
    counts = _UNDO_COUNTS.pack(size, len(change.head), *change.values.shape)
    arrays = (change.starts.astype("<i8"), change.places.astype("<i8"), change.values)
    body = b"".join([counts, change.head, *(array.tobytes() for array in arrays)])
    with replacing(undo, durable=True) as file:
        file.write(_UNDO_MARK + zlib.crc32(body).to_bytes(4) + body)


def _read_undo_file(undo: Path, size: int) -> _Change:
    with opened(undo) as file:
        mark, checksum, body = file.read(len(_UNDO_MARK)), file.read(4), file.read()
        if mark != _UNDO_MARK or zlib.crc32(body).to_bytes(4) != checksum or len(body) < _UNDO_COUNTS.size:
            raise InputError("is damaged, or was not written by this version of Towline")
        old_size, head, traces, places = _UNDO_COUNTS.unpack_from(body)
        if old_size != size:
            raise InputError(f"belongs to a file of {old_size} bytes, and this one has {size}")
    _, text, starts, offsets, values = np.split(
        np.frombuffer(body, np.uint8), np.cumsum([_UNDO_COUNTS.size, head, 8 * traces, 8 * places])
    )
    return _Change(text.tobytes(), starts.view("<i8"), offsets.view("<i8"), values.reshape(traces, places))
