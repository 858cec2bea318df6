"""Writing SEG-Y, whole or block by block."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from towline_formats.errors import InputError, naming, warn
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.segy import codecs, trace_headers
from towline_formats.segy.file_header import ByteOrder, FileHeader
from towline_formats.segy.layout import runs
from towline_formats.segy.section import MOST_IN_16_BITS, AsRead, Segy, length_columns, stated_lengths, with_length
from towline_formats.table import Array

_PIECE_BYTES = 2**19
_FEW_LEVELS = 50


def write(
    path: PathLike,
    traces: Segy | Iterable[Segy],
    *,
    sample_format: int | None = None,
    byte_order: ByteOrder | None = None,
) -> None:
    """Writes a section, or blocks one after another under the first one's file header.

    What was read and not changed is written back byte for byte, less a cut last trace. The format and byte order stay
    unless given. `ns` is made to fit the samples; other fields are rounded, and refused if they do not fit.
    """
    with replacing(Path(path)) as file:
        output = None
        for block in [traces] if isinstance(traces, Segy) else traces:
            with naming(path):
                if output is None:
                    output = _Output(
                        file, block.file_header.replace(sample_format=sample_format, byte_order=byte_order)
                    )
                output.add(block)
        with naming(path):
            if output is None:
                raise InputError("there is nothing to write")
            output.finish()
    warn(*(f"{path}: {doubt}" for doubt in output.doubts()))


class _Output:
    def __init__(self, file: BinaryIO, header: FileHeader) -> None:
        self.file, self.header = file, header
        self.count = 0
        self.header_bytes = 0
        self.lengths: set[int] = set()
        self.intervals: set[float] = set()
        self.as_read = True
        self.all_state_their_length = True
        self.trailer = b""
        self.loudest, self.is_rounded = 0.0, False
        file.write(header.to_bytes())

    def add(self, block: Segy) -> None:
        if block.samples.ndim != 2 or len(block.samples) != len(block.headers):
            raise InputError(f"{len(block.headers)} trace headers do not go with samples of {block.samples.shape}")
        lengths, headers = block.lengths, block.headers.select(block.headers)
        stated = stated_lengths(headers, self.header) if "ns" in headers else None
        if not self._is_as_read(block, lengths, stated):
            self.as_read = False
            for name, values in length_columns(lengths, headers).items():
                headers[name] = values
        own = headers["ns"] == lengths
        self.all_state_their_length &= bool((own | (headers["Extns"] == lengths) if "Extns" in headers else own).all())
        raw_headers = trace_headers.to_bytes(headers, self.header._order, self.count)
        if self.header_bytes not in (0, raw_headers.shape[1]):
            raise InputError(f"trace {self.count} has another number of extra headers than the traces before it")
        self.header_bytes = raw_headers.shape[1]
        self._write_traces(block, raw_headers, lengths)
        self.count += len(block)
        self.lengths.update(np.unique(lengths).tolist())
        if "dt" in headers:
            self.intervals.update(np.unique(block.intervals).tolist())
        self.trailer = block.trailer
        if codecs.FORMATS[self.header.sample_format].kind[0] != "f" and self.loudest < _FEW_LEVELS:
            values = np.nan_to_num(block.samples)
            self.loudest = max(self.loudest, float(values.max(initial=0)), -float(values.min(initial=0)))
            self.is_rounded |= values.dtype.kind == "f" and bool((values % 1).any())

    def doubts(self) -> Iterator[str]:
        if (exact := self.header.interval) != (whole := self.header["dt"]):
            yield f"a sample interval of {exact:g} us needs SEG-Y revision 2; older programs will read {whole} us"
        if self.is_rounded and self.loudest < _FEW_LEVELS:
            yield f"no sample is beyond {self.loudest:.2g}, so whole numbers keep little of them; write format 5"

    def finish(self) -> None:
        header = self.header
        if not self.as_read and self.lengths:
            if len(self.lengths) > 1 and not self.all_state_their_length:
                raise InputError(
                    f"traces of different lengths must each give theirs as ns, which holds up to {MOST_IN_16_BITS}"
                )
            header = with_length(header, max(self.lengths))
            if len(self.lengths) > 1 or len(self.intervals) > 1:
                header = header.replace({"FixedLengthTraceFlag": 0})
        if header.get("NumberOfTraces"):
            header = header.replace({"NumberOfTraces": self.count})
        if header.get("NumberOfTrailers") > 0 and not self.trailer:
            header = header.replace({"NumberOfTrailers": 0})
        self.file.write(self.trailer)
        self.file.seek(0)
        self.file.write(header.to_bytes())

    def _is_as_read(self, block: Segy, lengths: Array, stated: Array | None) -> bool:
        """Whether the lengths are those of the file that was read. If so its `ns` fields stay, right or wrong."""
        was = block._as_read
        if was is None or stated is None or was.width != block.samples.shape[1]:
            return False
        if block.file_header.length != self.header.length:
            return False
        if was.is_ragged:
            return np.array_equal(lengths, stated)
        return bool((lengths == was.width).all()) and self.lengths <= {was.width}

    def _write_traces(self, block: Segy, raw_headers: Array, lengths: Array) -> None:
        code, order = self.header.sample_format, self.header._order
        sample_bytes = codecs.FORMATS[code].size
        was = block._as_read if block._as_read and block._as_read.sample_format == code else None
        starts = np.concatenate([[0], np.cumsum(self.header_bytes + sample_bytes * lengths)])
        for rows, size in runs(starts, _PIECE_BYTES):
            records = np.empty((rows.stop - rows.start, size), np.uint8)
            records[:, : self.header_bytes] = raw_headers[rows]
            samples, raw = block.samples[rows, : lengths[rows.start]], records[:, self.header_bytes :]
            if was and was.raw_samples:
                self._encode_as_read(samples, raw, rows, was)
            else:
                codecs.encode(samples, code, order, raw, self.count + rows.start)
            self.file.write(records.data)

    def _encode_as_read(self, samples: Array, raw: Array, rows: slice, was: AsRead) -> None:
        """Samples whose value has not changed get their old bytes."""
        code, order = self.header.sample_format, self.header._order
        word = f"u{codecs.FORMATS[code].size}"
        old = np.zeros_like(raw)
        known = np.zeros((len(raw), 1), bool)
        for row in range(len(raw)):
            if len(kept := was.raw_samples.get(rows.start + row, ())) == raw.shape[1]:
                old[row], known[row] = kept, True
        values = np.empty(samples.shape, samples.dtype if samples.dtype.kind == "f" else np.float64)
        codecs.decode(old, code, was.order, values)
        same = known & (values == samples)
        codecs.encode(np.where(same, 0, samples), code, order, raw, self.count + rows.start)
        np.copyto(raw.view(order + word), old.view(was.order + word), where=same)
