"""The bulk decoder: many lines at once, by the same layouts and formulas as the per-message decoder."""

import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from towline_formats import plugins
from towline_formats.messages import tag_blocks
from towline_formats.messages.buffers import gather
from towline_formats.messages.catalogue import blame
from towline_formats.messages.checksums import Checksum, Method
from towline_formats.messages.choosing import Names
from towline_formats.messages.declared import MessageDeclaration
from towline_formats.messages.decoder import capture
from towline_formats.messages.fields import HEX, IGNORED, NUMBER, TEXT
from towline_formats.messages.layouts import Layout
from towline_formats.messages.scanner import Cause, Found, Reject, shared_scanner, talker_of
from towline_formats.messages.shapes import Template, by_likely_shape, groups_of, template_of
from towline_formats.messages.status import FLAGS
from towline_formats.table import TIME, Array, Table

POSITION = "_position"
"""The column that holds where in the buffer each message starts."""

LINE = "_line"
"""The column that holds which of the given lines each message is in."""

COUNTED = "_counted"
"""The only column of messages that are just counted. It tells nothing."""

UNCHECKED = "_unchecked"
"""The column that marks messages without a checksum, if there are any."""

Needed: TypeAlias = Callable[[str], Collection[str] | None]
"""The columns to keep of a message, or None for all. With none of them it is `COUNTED`. All its fields are checked."""

_FEWEST_LINES = 6  # below this, a shape is not worth a template
_LONGEST_LINE = 512
_TEMPLATES_PER_GROUP = 24


class _Shape(NamedTuple):
    template: Template
    found: Found
    checksums: list[Checksum]


class _Batch(NamedTuple):
    """Messages of one type. Each captured value is an array, or a scalar that they share."""

    lines: Array
    positions: Array
    talker: str
    is_checked: bool
    captured: Sequence[Array | float | str]
    lost: tuple[str, ...] = ()
    tags: tuple[str, Array | float] | None = None


class Lost(NamedTuple):
    """The positions of the messages that were kept without one of their fields."""

    message: str
    column: str
    positions: Array


class Converted(NamedTuple):
    """The good messages of one type, the positions of the others, and why those were rejected."""

    table: Table
    rejected: Array
    cause: Cause = Cause.OUT_OF_RANGE
    lost: Sequence[Lost] = ()


@dataclass
class Decoded:
    """Tables by message name; good sentences counted by address; rejects, whose `start` is a position."""

    tables: dict[str, Table] = field(default_factory=dict)
    addresses: Counter[str] = field(default_factory=Counter)
    rejects: list[Reject] = field(default_factory=list)
    lost: list[Lost] = field(default_factory=list)


class BulkDecoder:
    """Remembers the shapes that it has met. Threads may share it."""

    def __init__(
        self, declared: Sequence[MessageDeclaration] = (), *, checksums: bool = True, instrument: Names = None
    ) -> None:
        self._scanner, self._checksums = shared_scanner(declared, instrument), checksums
        self.layouts, self.choice = self._scanner.layouts, self._scanner.choice
        self._shapes: dict[int, list[_Shape]] = {}
        self._one_thread = threading.Lock()

    def decode(self, buffer: Array, starts: Array, ends: Array, needed: Needed = lambda _: None) -> Decoded:
        """Decode the lines of a padded buffer. Other NMEA sentences get only their talker and position."""
        groups = []
        for key, lines in by_likely_shape(buffer, starts, ends):
            if width := int(ends[lines[0]] - starts[lines[0]]):
                is_common = len(lines) >= _FEWEST_LINES and width <= _LONGEST_LINE
                groups.append((key, gather(buffer, starts.take(lines), width) if is_common else None, lines))
        result = Decoded()
        batches: dict[str, list[_Batch]] = defaultdict(list)
        # The rest is many short steps. Two threads in it would only pass the interpreter back and forth.
        with self._one_thread:
            left_over = [
                lines if text is None else self._by_template(key, text, lines, starts, batches, result)
                for key, text, lines in groups
            ]
            del groups
            self._one_by_one(buffer, np.concatenate([np.zeros(0, np.intp), *left_over]), starts, ends, batches, result)
            self._add_tables(buffer, starts, ends, batches, needed, result)
        return result

    def _add_tables(
        self,
        buffer: Array,
        starts: Array,
        ends: Array,
        batches: dict[str, list[_Batch]],
        needed: Needed,
        result: Decoded,
    ) -> None:
        for name, parts in batches.items():
            layout = self.layouts.get(name)
            table, rejected, cause, lost = _table(layout, parts)
            for position in np.sort(rejected).tolist():
                line = np.searchsorted(starts, position, "right") - 1
                result.rejects.append(self._reject(cause, buffer[position : ends[line]].tobytes(), position, result))
            if cause is Cause.PLUG_IN:
                continue
            if layout and layout.more:
                rows = [layout.more(each) for each in self.messages_at(buffer, table[POSITION], ends[table[LINE]])]
                for column, values in table_of_rows(rows).items():
                    table[column] = values
            result.tables[name] = _in_order(table, needed(name))
            result.lost += lost
            for batch in parts:
                result.lost += [Lost(name, each, np.setdiff1d(batch.positions, rejected)) for each in batch.lost]

    def _by_template(
        self, key: int, text: Array, lines: Array, starts: Array, batches: dict[str, list[_Batch]], result: Decoded
    ) -> Array:
        """Decode the gathered lines that fit a template and pass their checksum; return the others."""
        known = self._shapes.setdefault(key, [])
        others = []
        for _ in range(_TEMPLATES_PER_GROUP):
            shape = self._shape_of(text[:, :1], known)
            if shape is None:
                fits = np.arange(len(lines)) == 0
                others.append(lines[:1])
            else:
                digits, fits = shape.template.digits(text)
                all_fit = fits.all()
                fitting, digits, taken = (
                    each if all_fit else each.compress(fits, axis=-1) for each in (text, digits, lines)
                )
                captured = shape.template.captured(fitting, digits)
                for checksum in reversed(shape.checksums):
                    written = captured.pop()
                    if not self._checksums:
                        continue
                    good = _checksums(fitting[checksum.first : checksum.last], checksum.check.method) == written
                    if not good.all():
                        others.append(taken[~good])
                        taken, fitting = taken[good], fitting.compress(good, axis=1)
                        captured = [each[good] if isinstance(each, np.ndarray) else each for each in captured]
                batches[shape.found.name].append(_batch_of_shape(shape.found, taken, starts, captured))
                result.addresses[shape.found.address] += len(taken)
                if all_fit:
                    return np.concatenate([*others, lines[:0]])
            lines = lines[~fits]
            if len(lines) < _FEWEST_LINES:
                break
            text = text.compress(~fits, axis=1)
        return np.concatenate([*others, lines])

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
        checksums = [found.checksum] if found.checksum else []
        if found.tags and found.tags.checksums:
            groups += [*((IGNORED, *span) for span in found.tags.others), (NUMBER, *found.tags.time)]
            checksums += found.tags.checksums
        if not all(each.check.suits_bulk for each in checksums):
            return None
        groups += [(NUMBER if each.check.read is int else HEX, each.at, each.end) for each in checksums]
        try:
            shape = _Shape(template_of(line, groups, self._scanner.pinned), found, checksums)
        except ValueError:
            return None
        known.append(shape)
        return shape

    def _one_by_one(
        self, buffer: Array, lines: Array, starts: Array, ends: Array, batches: dict[str, list[_Batch]], result: Decoded
    ) -> None:
        rows: dict[tuple[str, str, bool, tuple[str, ...], str | None], list[tuple[Any, ...]]] = defaultdict(list)
        view = buffer.data
        for line, start, end in zip(lines.tolist(), starts[lines].tolist(), ends[lines].tolist(), strict=True):
            for piece in capture(self._scanner, bytes(view[start:end]), self._checksums):
                if isinstance(piece, Reject):
                    result.rejects.append(piece._replace(start=start + piece.start))
                else:
                    found, (source, tag_time) = piece.found, piece.tags or (None, np.nan)
                    kind = found.name, found.address, bool(found.checksum), piece.lost, source
                    rows[kind].append((line, start + found.start, tag_time, *piece.values))
        for (name, address, is_checked, lost, source), values in rows.items():
            lines, positions, tag_times, *captured = (np.array(column) for column in zip(*values, strict=True))
            tags = None if source is None else (source, tag_times)
            batches[name].append(_Batch(lines, positions, talker_of(address), is_checked, captured, lost, tags))
            result.addresses[address] += len(positions)

    def _reject(self, cause: Cause, data: bytes, position: int, result: Decoded) -> Reject:
        found = self._scanner.scan(data)[0]
        if isinstance(found, Found):
            result.addresses[found.address] -= 1
            data = data[found.start : found.end]
        return Reject(cause, position, data)

    def messages_at(self, buffer: Array, positions: Array, line_ends: Array) -> list[bytes]:
        """The bytes of the messages that start at these positions."""
        messages = []
        for position, end in zip(positions.tolist(), line_ends.tolist(), strict=True):
            data = buffer[position:end].tobytes()
            found = self._scanner.scan(data)[0]
            messages.append(data[: found.end] if isinstance(found, Found) else data)
        return messages

    def other_sentences(self, buffer: Array, positions: Array, line_ends: Array) -> Table:
        """The fields of sentences by pynmea2's names. This is per-message work, so it is done on request."""
        from towline_formats.messages.other_sentences import named_fields, status_flags  # pynmea2 is slow to load

        rows = [named_fields(each) for each in self.messages_at(buffer, positions, line_ends)]
        return Table({FLAGS: np.array([status_flags(row) for row in rows], np.uint32), **table_of_rows(rows)})


def table_of_rows(rows: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    """Columns of numbers, or of text where any row has text."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        if any(isinstance(value, str) for value in values):
            texts = ["" if value is None else str(value) for value in values]
            columns[name] = np.array(texts, np.dtypes.StringDType())
        else:
            columns[name] = np.array(values, np.float64)
    return columns


def _batch_of_shape(found: Found, lines: Array, starts: Array, captured: list[Any]) -> _Batch:
    tags = (found.tags.source, captured.pop()) if found.tags and found.tags.checksums else None
    positions = starts.take(lines) + found.start if found.start else starts.take(lines)
    return _Batch(lines, positions, talker_of(found.address), bool(found.checksum), captured, found.lost, tags)


def _in_order(table: Table, needed: Collection[str] | None) -> Table:
    if needed is not None:
        if not any(name in table for name in needed):
            return Table({COUNTED: np.zeros(len(table), bool)})
        table = table.select(name for name in table if name in needed or name in (POSITION, LINE))
    positions = table[POSITION]
    if not (positions[1:] < positions[:-1]).any():
        return table
    order = np.argsort(positions, kind="stable")
    return Table(
        {name: values.take(order, axis=0) for name, values in table.items()}, table.constants, table.definitions
    )


def _checksums(covered: Array, method: Method) -> Array:
    if method.modulus:
        return np.asarray(covered.sum(axis=0, dtype=np.int64) % method.modulus)
    return np.asarray(np.bitwise_xor.reduce(covered))


def _table(layout: Layout | None, batches: list[_Batch]) -> Converted:
    """The batches as one table, one after another."""
    positions = np.concatenate([batch.positions for batch in batches])
    sizes = [len(batch.positions) for batch in batches]

    def joined(values: Sequence[Array | float | str], is_text: bool) -> Array:
        if not any(isinstance(value, np.ndarray) for value in values) and len(set(map(str, values))) == 1:
            return np.full(len(positions), values[0])
        if len(values) == 1:
            return np.asarray(values[0])
        width = max(np.asarray(value).itemsize for value in values) // 4 if is_text else 0
        column = np.empty(len(positions), f"U{max(width, 1)}" if is_text else np.float64)
        row = 0
        for value, size in zip(values, sizes, strict=True):
            column[row : row + size] = value
            row += size
        return column

    table = Table({POSITION: positions, LINE: np.concatenate([batch.lines for batch in batches])})
    if not all(batch.is_checked for batch in batches):
        table[UNCHECKED] = np.repeat([not batch.is_checked for batch in batches], sizes)
    if any(batch.talker for batch in batches):
        table["Talker"] = joined([batch.talker for batch in batches], True)
    if any(batch.tags for batch in batches):
        sources, sent = zip(*(batch.tags or ("", np.nan) for batch in batches), strict=True)
        table[tag_blocks.SOURCE] = joined(sources, True)
        table[tag_blocks.TIME] = _as_times(tag_blocks.seconds(joined(sent, False)))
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
        row, out_of_range, lost = layout.outcome(captured)
    for name, values in row.items():
        if name.startswith("_") and name not in ("_seconds", "_day", "_void", FLAGS):
            continue
        if name in layout.rare and np.isnan(values).all():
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
            values = _as_times(values)
        table[name] = values
    table.constants, table.definitions = dict(layout.constants), dict(layout.definitions)
    rejected = np.broadcast_to(out_of_range, len(table))
    positions = table[POSITION]
    kept_without = [Lost(layout.name, column, positions[bad & ~rejected]) for column, bad in lost.items()]
    return Converted(table.take(~rejected) if rejected.any() else table, positions[rejected], lost=kept_without)


def _as_times(seconds: Array) -> Array:
    return np.asarray(np.floor(seconds * 1e6 + 0.5).astype("datetime64[us]").astype(TIME))
