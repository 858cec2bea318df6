"""A SEG-Y file, or a block of its traces, in memory."""

import dataclasses
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.segy import file_header as file_headers
from towline_formats.segy import navigation, trace_headers
from towline_formats.segy.fields import TRACE_FIELDS
from towline_formats.segy.file_header import ByteOrder, FileHeader
from towline_formats.segy.trace_headers import Columns
from towline_formats.table import Array, Table

MOST_IN_16_BITS = 0xFFFF


@dataclass(frozen=True, eq=False)
class AsRead:
    """What it takes, beyond the values, to write traces back byte for byte."""

    width: int
    is_ragged: bool
    sample_format: int
    order: str
    raw_samples: dict[int, Array]
    """By row, for traces whose numbers have more than one spelling, such as IBM floats that are not normalised."""


@dataclass(eq=False)
class Segy:
    """The samples and headers of a file, or of a block of its traces, in memory.

    `samples` has shape (traces, samples); traces shorter than the longest end in NaN.

    `headers` has a column for each trace header field, with the numbers as stored: no scalar is applied.
    """

    samples: Array = field(repr=False)
    headers: Table = field(repr=False)
    file_header: FileHeader
    trailer: bytes = field(default=b"", repr=False)
    warnings: list[str] = field(default_factory=list)
    _as_read: AsRead | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def intervals(self) -> Array:
        """Each trace's sample interval in microseconds."""
        return sample_intervals(self.headers, self.file_header)

    @property
    def interval(self) -> float:
        """The sample interval in microseconds, which all traces must share."""
        found = np.unique(self.intervals).tolist() or [self.file_header.interval]
        if len(found) > 1:
            raise InputError(f"the sample interval varies from {found[0]:g} to {found[-1]:g} us: resample first")
        if not found[0]:
            raise InputError("neither the binary header nor the trace headers give a sample interval (dt)")
        return float(found[0])

    @property
    def delays(self) -> Array:
        """The time of each trace's first sample in milliseconds, with the time scalar applied."""
        return navigation.delays(self.headers)

    @property
    def lengths(self) -> Array:
        """Samples in each trace: `ns` if nothing but NaN follows it in any trace, else the full width."""
        width = self.samples.shape[1]
        if self.samples.dtype.kind == "f" and "ns" in self.headers:
            stated = stated_lengths(self.headers, self.file_header)
            short = np.flatnonzero(stated < width)
            if ((stated > 0) & (stated <= width)).all() and all(
                np.isnan(self.samples[row, stated[row] :]).all() for row in short
            ):
                return stated
        return np.full(len(self), width)

    def replace(
        self,
        *,
        samples: ArrayLike | None = None,
        headers: Columns | None = None,
        interval: float | None = None,
        file_header: FileHeader | None = None,
    ) -> "Segy":
        """A copy with other samples, some other header columns, or another interval in microseconds.

        `ns` follows the samples' width unless `headers` gives it. Arrays that do not change are shared.
        """
        changed = dataclasses.replace(
            self, headers=self.headers.select(self.headers), file_header=file_header or self.file_header
        )
        columns = dict(headers.items()) if headers is not None else {}
        if samples is not None:
            changed.samples = _as_sample_matrix(samples)
            if len(changed) != len(self):
                raise InputError(f"{len(changed)} traces of samples cannot replace {len(self)}: use take() or new()")
            if (width := changed.samples.shape[1]) != self.samples.shape[1]:
                changed.file_header = with_length(changed.file_header, width)
                changed._as_read = None
                columns = length_columns(np.full(len(self), width), self.headers) | columns
        if interval is not None:
            changed.file_header = _with_interval(changed.file_header, interval)
            columns = {"dt": changed.file_header["dt"]} | ({"Extdt": 0.0} if "Extdt" in self.headers else {}) | columns
        trace_headers.chosen_fields(columns.keys() - set(self.headers), has_extension=False)
        for name, values in columns.items():
            is_matrix = np.ndim(values) == 2
            changed.headers[name] = values if is_matrix else trace_headers.per_trace(name, values, len(self)).copy()
        return changed

    def consistent(self) -> "Segy":
        """A copy in which the binary header and each trace header give the true `ns`, and `dt` if there is one."""
        header, intervals = with_length(self.file_header, self.samples.shape[1]), np.unique(self.intervals)
        columns = length_columns(self.lengths, self.headers) | {
            "dt": np.where(self.intervals < 2**16, np.rint(self.intervals), 0).astype(np.int64)
        }
        if len(intervals) == 1 and intervals[0] and intervals[0] != header.interval:
            header = _with_interval(header, float(intervals[0]))
        # Without the width that was read, the writer works out the file's `ns` and flag from all blocks.
        as_read = self._as_read and dataclasses.replace(self._as_read, width=-1)
        return dataclasses.replace(self.replace(headers=columns, file_header=header), _as_read=as_read)

    def take(self, traces: ArrayLike | slice) -> "Segy":
        """The traces chosen by a mask, indices or a slice."""
        index = traces if isinstance(traces, slice) else np.asarray(traces)
        if not isinstance(index, slice) and not index.size:
            index = slice(0)
        as_read = self._as_read
        if as_read and as_read.raw_samples:
            rows = np.arange(len(self))[index].tolist()
            kept = {row: as_read.raw_samples[old] for row, old in enumerate(rows) if old in as_read.raw_samples}
            as_read = dataclasses.replace(as_read, raw_samples=kept)
        headers = self.headers.take(index)
        return dataclasses.replace(self, samples=self.samples[index], headers=headers, _as_read=as_read)

    def delete(self, traces: ArrayLike | slice) -> "Segy":
        """A copy without the traces chosen by a mask, indices or a slice."""
        keep = np.ones(len(self), bool)
        if isinstance(traces, slice) or np.size(traces):
            keep[traces if isinstance(traces, slice) else np.asarray(traces)] = False
        return self.take(keep)


def new(
    samples: ArrayLike,
    interval: float,
    headers: Columns | None = None,
    *,
    notes: str = "",
    sample_format: int = 5,
    byte_order: ByteOrder = "big",
) -> Segy:
    """Traces for a new file. `interval` is in microseconds, and `notes` are up to 38 lines for the text header.

    Each of `headers` is one value or one per trace. Traces are numbered from 1, and other fields are 0.
    """
    matrix = _as_sample_matrix(samples)
    count, width = matrix.shape
    table = Table({name: np.zeros(count, np.int64) for name in TRACE_FIELDS})
    for name in ("TraceSequenceLine", "TraceSequenceFile", "FieldRecord"):
        table[name] = np.arange(1, count + 1)
    for name in ("TraceNumber", "TraceIdenitifactionCode", "DataUse", "ElevationScalar", "SourceGroupScalar"):
        table[name][:] = 1
    table["ns"] = length_columns(np.full(count, width), table)["ns"]
    header = file_headers.blank(notes).replace(sample_format=sample_format, byte_order=byte_order)
    section = Segy(matrix, table, with_length(header, width)).replace(headers=headers, interval=interval)
    section.file_header = section.file_header.replace(
        {f"{name}Orig": section.file_header[name] for name in ("ns", "dt")}
    )
    return section


def sample_intervals(headers: Table, file_header: FileHeader) -> Array:
    """The trace's own, unless it has none, only rounds the binary header's, or the file declares all to be equal."""
    stated, own = file_header.interval, headers["dt"].astype(float)
    if stated and file_header["FixedLengthTraceFlag"] == 1 and file_header.revision:
        own[:] = stated
    own[(own == 0) | (own == file_header["dt"])] = stated
    return np.where(headers["Extdt"] > 0, headers["Extdt"], own) if "Extdt" in headers else own


def stated_lengths(headers: Table, file_header: FileHeader) -> Array:
    lengths = np.where(headers["ns"] == 0, file_header.length, headers["ns"]).astype(np.int64)
    return np.where(headers["Extns"] > 0, headers["Extns"], lengths) if "Extns" in headers else lengths


def length_columns(lengths: Array, headers: Table) -> dict[str, ArrayLike]:
    too_long = lengths > MOST_IN_16_BITS
    extended = {"Extns": np.where(too_long, lengths, 0)} if "Extns" in headers else {}
    return {"ns": np.where(too_long, 0, lengths), **extended}


def with_length(header: FileHeader, length: int) -> FileHeader:
    if length > MOST_IN_16_BITS:
        return header.replace({"ns": 0, "Extns": length})
    return header.replace({"ns": length} | ({"Extns": 0} if header.get("Extns") else {}))


def _with_interval(header: FileHeader, interval: float) -> FileHeader:
    if not (interval > 0 and math.isfinite(interval)):
        raise InputError(f"the sample interval must be above 0, not {interval}")
    whole = round(interval) if interval < MOST_IN_16_BITS + 0.5 else 0
    if math.isclose(whole, interval, rel_tol=1e-9):
        return header.replace({"dt": whole} | ({"Extdt": 0} if header.get("Extdt") else {}))
    return header.replace({"dt": whole, "Extdt": interval})


def _as_sample_matrix(samples: ArrayLike) -> Array:
    matrix = np.asarray(samples)
    if matrix.ndim != 2 or matrix.dtype.kind not in "iuf":
        raise InputError(f"samples must be real numbers of shape (traces, samples), not {matrix.dtype} {matrix.shape}")
    return matrix
