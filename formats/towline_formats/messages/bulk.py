"""The bulk decoder: many lines at once, by the same layouts and formulas as the per-message decoder."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from towline_formats import plugins
from towline_formats.messages.catalogue import blame
from towline_formats.messages.declared import MessageDeclaration
from towline_formats.messages.decoder import capture
from towline_formats.messages.fields import HEX, IGNORED, NUMBER, TEXT
from towline_formats.messages.layouts import Layout
from towline_formats.messages.other_sentences import named_fields, status_flags
from towline_formats.messages.scanner import Cause, Found, Reject, Scanner, talker_of
from towline_formats.messages.shapes import Template, by_likely_shape, gather, groups_of
from towline_formats.messages.status import FLAGS
from towline_formats.table import TIME, Array, Table

POSITION = "_position"
"""The column that holds where in the buffer each message starts."""

UNCHECKED = "_unchecked"
"""The column that marks messages without a checksum, if there are any."""

_FEWEST_LINES = 6  # below this, a shape is not worth a template
_LONGEST_LINE = 512
_TEMPLATES_PER_GROUP = 24


class _Shape(NamedTuple):
    template: Template
    found: Found


class _Batch(NamedTuple):
    """Messages of one type. Each captured value is an array, or a scalar that they share."""

    positions: Array
    talker: str
    is_checked: bool
    captured: Sequence[Array | float | str]


class Converted(NamedTuple):
    """The good messages of one type, the positions of the others, and why those were rejected."""

    table: Table
    rejected: Array
    cause: Cause = Cause.OUT_OF_RANGE


@dataclass
class Decoded:
    """Tables by message name; good sentences counted by address; rejects, whose `start` is a position."""

    tables: dict[str, Table] = field(default_factory=dict)
    addresses: Counter[str] = field(default_factory=Counter)
    rejects: list[Reject] = field(default_factory=list)


class BulkDecoder:
    """Remembers the shapes that it has met. Threads may share it."""

    def __init__(self, declared: Sequence[MessageDeclaration] = (), *, checksums: bool = True) -> None:
        self._scanner, self._checksums = Scanner(declared), checksums
        self.layouts = self._scanner.layouts
        self._shapes: dict[int, list[_Shape]] = {}

    def decode(self, buffer: Array, starts: Array, ends: Array) -> Decoded:
        """Decode the lines of a padded buffer. Other NMEA sentences get only their talker and position."""
        result = Decoded()
        batches: dict[str, list[_Batch]] = defaultdict(list)
        left_over = [np.zeros(0, np.intp)]
        for key, lines in by_likely_shape(buffer, starts, ends):
            width = int(ends[lines[0]] - starts[lines[0]])
            if len(lines) >= _FEWEST_LINES and 0 < width <= _LONGEST_LINE:
                lines = lines[self._by_template(key, buffer, starts[lines], width, batches, result.addresses)]
            if width:
                left_over.append(lines)
        lines = np.concatenate(left_over)
        self._one_by_one(buffer, starts[lines], ends[lines], batches, result)

        for name, parts in batches.items():
            table, rejected, cause = _table(self.layouts.get(name), parts)
            for position in rejected.tolist():
                end = ends[np.searchsorted(starts, position, "right") - 1]
                result.rejects.append(self._reject(cause, buffer[position:end].tobytes(), position, result))
            if cause is not Cause.PLUG_IN:
                result.tables[name] = table
        return result

    def _by_template(
        self,
        key: int,
        buffer: Array,
        starts: Array,
        width: int,
        batches: dict[str, list[_Batch]],
        addresses: Counter[str],
    ) -> Array:
        """Decode the lines that fit a template and pass their checksum; return the indices of the others."""
        text = gather(buffer, starts, width)
        known = self._shapes.setdefault(key, [])
        waiting = np.arange(len(starts))
        others = []
        for _ in range(_TEMPLATES_PER_GROUP):
            shape = self._shape_of(text[:, :1], known)
            if shape is None:
                fits = np.arange(len(waiting)) == 0
                others.append(waiting[:1])
            else:
                digits, fits = shape.template.digits(text)
                captured = shape.template.captured(*_fitting_lines(fits, text, digits))
                taken = waiting[fits]
                if checksum := shape.found.checksum:
                    written = captured.pop()
                    if self._checksums:
                        covered = text[checksum.first : checksum.last]
                        good = _checksums(covered, checksum.summed)[fits] == written
                        if not good.all():
                            others.append(taken[~good])
                            taken = taken[good]
                            captured = [each[good] if isinstance(each, np.ndarray) else each for each in captured]
                found = shape.found
                batches[found.name].append(
                    _Batch(starts[taken] + found.start, talker_of(found.address), bool(checksum), captured)
                )
                addresses[found.address] += len(taken)
            waiting = waiting[~fits]
            if len(waiting) < _FEWEST_LINES:
                break
            text = text.compress(~fits, axis=1)
        return np.concatenate([*others, waiting])

    def _shape_of(self, text: Array, known: list[_Shape]) -> _Shape | None:
        """The shape of one line, if the line is a single message with nothing to report about it."""
        for shape in known[-_TEMPLATES_PER_GROUP:]:
            if shape.template.digits(text)[1][0]:
                return shape
        line = text.tobytes()
        pieces = self._scanner.scan(line)
        if len(pieces) != 1 or not isinstance(found := pieces[0], Found):
            return None
        if found.layout is None:
            groups = [(IGNORED, *found.fields)]
        elif found.match:
            groups = groups_of(found.match, found.layout.body.kinds)
        else:
            return None
        if found.checksum:
            groups.append((NUMBER if found.checksum.summed else HEX, found.checksum.at, found.checksum.end))
        try:
            shape = _Shape(Template(line, groups, self._scanner.pinned), found)
        except ValueError:
            return None
        known.append(shape)
        return shape

    def _one_by_one(
        self, buffer: Array, starts: Array, ends: Array, batches: dict[str, list[_Batch]], result: Decoded
    ) -> None:
        rows: dict[tuple[str, str, bool], list[tuple[float | str, ...]]] = defaultdict(list)
        view = buffer.data
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            for piece in capture(self._scanner, bytes(view[start:end]), self._checksums):
                if isinstance(piece, Reject):
                    result.rejects.append(piece._replace(start=start + piece.start))
                else:
                    found = piece.found
                    rows[found.name, found.address, bool(found.checksum)].append((start + found.start, *piece.values))
        for (name, address, is_checked), values in rows.items():
            positions, *captured = (np.array(column) for column in zip(*values, strict=True))
            batches[name].append(_Batch(positions, talker_of(address), is_checked, captured))
            result.addresses[address] += len(positions)

    def _reject(self, cause: Cause, data: bytes, position: int, result: Decoded) -> Reject:
        found = self._scanner.scan(data)[0]
        if isinstance(found, Found):
            result.addresses[found.address] -= 1
            data = data[found.start : found.end]
        return Reject(cause, position, data)

    def other_sentences(self, buffer: Array, positions: Array, line_ends: Array) -> Table:
        """The fields of sentences that have no layout. This is per-message work, so it is done on request."""
        rows = []
        for position, end in zip(positions.tolist(), line_ends.tolist(), strict=True):
            data = buffer[position:end].tobytes()
            found = self._scanner.scan(data)[0]
            rows.append(named_fields(data[: found.end] if isinstance(found, Found) else data))
        table = Table({FLAGS: np.array([status_flags(row) for row in rows], np.uint32)})
        for name in dict.fromkeys(name for row in rows for name in row):
            values = [row.get(name) for row in rows]
            if any(isinstance(value, str) for value in values):
                texts = ["" if value is None else str(value) for value in values]
                table[name] = np.array(texts, np.dtypes.StringDType())
            else:
                table[name] = np.array(values, np.float64)
        return table


def _fitting_lines(fits: Array, text: Array, digits: Array) -> tuple[Array, Array]:
    return (text, digits) if fits.all() else (text.compress(fits, axis=1), digits.compress(fits, axis=1))


def _checksums(covered: Array, summed: bool) -> Array:
    sums: Array = covered.sum(axis=0, dtype=np.int64) % 10_000 if summed else np.bitwise_xor.reduce(covered)
    return sums


def _table(layout: Layout | None, batches: list[_Batch]) -> Converted:
    """The batches as one table in the order of the buffer."""
    positions = np.concatenate([batch.positions for batch in batches])
    order = np.argsort(positions, kind="stable")
    sizes = [len(batch.positions) for batch in batches]

    def joined(values: Sequence[Array | float | str], is_text: bool) -> Array:
        if not any(isinstance(value, np.ndarray) for value in values) and len(set(map(str, values))) == 1:
            return np.full(len(positions), values[0])
        width = max(np.asarray(value).itemsize for value in values) // 4 if is_text else 0
        column = np.empty(len(positions), f"U{max(width, 1)}" if is_text else np.float64)
        row = 0
        for value, size in zip(values, sizes, strict=True):
            column[row : row + size] = value
            row += size
        return column[order]

    table = Table({POSITION: positions[order]})
    if not all(batch.is_checked for batch in batches):
        table[UNCHECKED] = np.repeat([not batch.is_checked for batch in batches], sizes)[order]
    if any(batch.talker for batch in batches):
        table["Talker"] = joined([batch.talker for batch in batches], True)
    if layout is None:
        return Converted(table, positions[:0])
    captured = [
        joined([batch.captured[index] for batch in batches], kind == TEXT)
        for index, (_, kind) in enumerate(layout.captures)
    ]
    return converted(layout, captured, table)


def converted(layout: Layout, captured: Sequence[Array], table: Table) -> Converted:
    """Adds the layout's columns to a table of positions."""
    try:
        return _with_columns(layout, captured, table)
    except plugins.FAILURES as error:
        blame(layout, error)
        return Converted(Table({POSITION: table[POSITION][:0]}), table[POSITION], Cause.PLUG_IN)


def _with_columns(layout: Layout, captured: Sequence[Array], table: Table) -> Converted:
    with np.errstate(invalid="ignore"):
        row, out_of_range = layout.convert(captured)
    for name, values in row.items():
        if name.startswith("_") and name not in ("_seconds", "_day", "_void", FLAGS):
            continue
        if isinstance(values, list):
            while len(values) > layout.least_channels and np.isnan(values[-1]).all():
                values = values[:-1]
            values = np.stack(values, axis=1) if len(values) > 1 else values[0]
        elif np.ndim(values) == 0:
            values = np.full(len(table), values)
        elif name == FLAGS:
            values = values.astype(np.uint32)
        elif name in layout.letters:
            values = values.astype(np.uint32).view("U1")
        elif layout.describe(name).kind == "time":
            values = np.floor(values * 1e6 + 0.5).astype("datetime64[us]").astype(TIME)
        table[name] = values
    table.constants, table.definitions = dict(layout.constants), dict(layout.definitions)
    rejected = np.broadcast_to(out_of_range, len(table))
    return Converted(table.take(~rejected) if rejected.any() else table, table[POSITION][rejected])
