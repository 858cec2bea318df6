"""Reads one log file into tables: blocks are decoded on several threads, then joined and dated."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import rawlog
from towline_formats.columns import Flag
from towline_formats.errors import InputError, suggestion
from towline_formats.files.threads import DECODERS
from towline_formats.logs import pairing
from towline_formats.logs.assembling import SENTENCE, Assembly
from towline_formats.logs.block import CR, IS_LATE, LF, NO_END, Block
from towline_formats.logs.containers import Container
from towline_formats.logs.dating import RECORD, date_tables
from towline_formats.logs.detect import OpenLog, open_log
from towline_formats.logs.options import Options
from towline_formats.logs.pairing import ORDER
from towline_formats.logs.report import FileReport, count_rejects
from towline_formats.logs.spellings import shown
from towline_formats.messages import catalogue, tag_blocks
from towline_formats.messages.buffers import PADDING, padded
from towline_formats.messages.bulk import COUNTED, LINE, POSITION, UNCHECKED, BulkDecoder, Decoded
from towline_formats.messages.choosing import as_names, look_alike_in_words
from towline_formats.messages.layouts import Assembled, Binary, Layout, Packet
from towline_formats.messages.packets import decode_packets, decode_telegrams, is_made_of
from towline_formats.messages.quirks import Signs
from towline_formats.messages.scanner import Cause
from towline_formats.messages.status import FLAGS
from towline_formats.messages.telegrams import Telegram, of_one_protocol
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.times import NO_TIME, SECOND

OWN_TIME = "_own_time"
"""The column that says which messages give their GpsTime themselves."""
_TIMING = ("_seconds", "_day", "_void")
_TEXT = bytes(range(32, 127)) + b"\t\r\n"


@dataclass
class _Part:
    """A decoded block, without its bytes. Record numbers and places count from the start of the block."""

    tables: dict[str, Table]
    stamps: dict[str, Array]
    place: Array
    places: int
    size: int
    addresses: Counter[str]
    notes: list[tuple[str, dict[str, Any]]]
    devices: set[str]
    ends_open: bool
    rejects: list[tuple[Cause, int, int, bytes]] = field(default_factory=list)
    lost: list[tuple[str, int, int, bytes]] = field(default_factory=list)
    first_place: int = 0
    first_byte: int = 0


class FileReader:
    """`wanted` says which message types to keep in full; `named` which were asked for by name.

    Some sentences also get the columns that pynmea2 names. That is slow, so it is done for those that are `named`,
    or with `all_names` for every one.
    """

    def __init__(
        self,
        options: Options,
        pool: Executor,
        wanted: Callable[[str], bool],
        named: Callable[[str], bool],
        for_retiming: bool = False,
        all_names: bool = False,
    ) -> None:
        self._for_retiming, self._all_names = for_retiming, all_names
        self._options, self._pool, self._wanted, self._named = options, pool, wanted, named
        self.decoder = BulkDecoder(options.declared, checksums=options.checksums, instrument=options.instrument)
        layouts = self.decoder.layouts.values()
        self._binary = [each for each in layouts if isinstance(each, Binary)]
        self._assembled = [each for each in layouts if isinstance(each, Assembled) and wanted(each.name)]
        self._assemblies: dict[str, Assembly] = {}
        self._needed_by_others = pairing.needed_by_others(self.decoder.layouts)

    def read(self, path: Path) -> tuple[dict[str, Table], FileReport]:
        ((tables, report),) = self.pieces(path, None)
        return tables, report

    def pieces(self, path: Path, blocks: int | None) -> Iterator[tuple[dict[str, Table], FileReport]]:
        """The tables of so many blocks at a time, each dated from the ones before, with the report so far."""
        log = open_log(path, self._options)
        report = FileReport(path, log.container.name, log.source.compressed, remarks=log.warnings)
        self._assemblies = {layout.name: Assembly(layout) for layout in self._assembled}
        parts: list[_Part] = []
        first_place, first_byte = int(log.container.place_name == "line"), 0
        for part in self._parts(log):
            if len(parts) == blocks:
                yield self._tables_of_parts(parts, log, report, False), report
                parts = []
            part.first_place, part.first_byte = first_place, first_byte
            first_place, first_byte = first_place + part.places, first_byte + part.size
            parts.append(part)
        yield self._tables_of_parts(parts, log, report, True), report

    def _tables_of_parts(self, parts: list[_Part], log: OpenLog, report: FileReport, is_last: bool) -> dict[str, Table]:
        path = report.path
        records_before = report.records
        tables, stamps = self._join_parts(parts, log.container, report)
        count = report.records - records_before

        def place_of(record: int) -> str:
            for part in parts:
                if record < len(part.place):
                    break
                record -= len(part.place)
            return f"{log.container.place_name} {part.first_place + part.place[record]}"

        if log.source.damage and is_last:
            report.remarks.append(f"{log.source.damage}; the {report.records} records before that were read")
        if is_last and self._options.device and self._options.device not in report.devices:
            hint = suggestion(self._options.device, report.devices)
            raise InputError(f"{path}: no device {self._options.device!r}: {hint}")

        def reject(cause: Cause, records: Array) -> None:
            if len(records):
                count_rejects(report, cause, len(records), place_of(records.min()))

        self._assemble(tables, is_last, reject)
        self._apply_rules(tables, stamps, count, reject)
        dating = date_tables(list(tables.values()), stamps, count, log, self._options.utc_offset, self._pool)
        report.utc_offset = dating.utc_offset if dating.utc_offset is not None else report.utc_offset
        doubts = list(dating.warnings)
        if dating.clock_error and not self._for_retiming:
            doubts.append(dating.clock_error)
        if Cause.PLUG_IN in report.rejects:
            doubts += dict.fromkeys(filter(None, map(catalogue.problem_of, self.decoder.layouts.values())))
        report.remarks += [text for text in doubts if text not in report.remarks]
        if not is_last:
            _date_the_rest(log, stamps, tables.values())
        if log.container.has_stamps and len(unstamped := np.flatnonzero(stamps["CompTime"] == NO_TIME)):
            report.remarks.append(
                f"{len(unstamped)} without a readable stamp, so with no CompTime; the first at {place_of(unstamped[0])}"
            )
        if is_last:
            report.remarks += _late_stamp_remarks(report)
        report.messages.update({name: len(table) for name, table in tables.items() if len(table)})
        if is_last:
            report.remarks += self._doubts_about_instrument(report)
        instants = [stamps["RecvTime"]] if "RecvTime" in stamps else _own_times(tables.values())
        report.span = _span([*instants, np.array(report.span or (), np.int64)])
        kept = [name for name, table in tables.items() if len(table) and self._wanted(name)]
        for name in kept:
            if len(doubtful := _lost_checksums(tables[name])):
                where = place_of(tables[name][RECORD][doubtful[0]])
                report.remarks.append(
                    f"{len(doubtful)} {name} lack the checksum that others have, and are flagged; the first at {where}"
                )
        last_open = count - 1 if is_last and parts and parts[-1].ends_open else None
        finished = self._pool.map(
            lambda name: _public_table(name, tables[name], stamps, last_open, self._options.latency), kept
        )
        layouts = self.decoder.layouts
        results = {name: _rare_columns_last(each, layouts.get(name)) for name, each in zip(kept, finished, strict=True)}
        for name in kept if self._for_retiming else ():
            has_own = "GpsTime" in tables[name]
            results[name][OWN_TIME] = (
                ~np.isnan(tables[name]["_seconds"]) if has_own else np.zeros(len(results[name]), bool)
            )
        return results

    def _doubts_about_instrument(self, report: FileReport) -> list[str]:
        choice = self.decoder.choice
        doubts = [look_alike_in_words(*pair) for pair in choice.look_alikes() if pair[0] in report.messages]
        is_found = any(
            name in report.messages for each in choice.named for name in (each.name, *getattr(each, "parts", ()))
        )
        if choice.named and report.records and not is_found:
            doubts.append(f"no message is that of {' or '.join(as_names(self._options.instrument))}")
        elif not self._options.instrument and report.rejects[Cause.UNRECOGNISED] * 2 > report.records:
            doubts.append(
                "if it is an instrument's bare numbers, say which with --instrument or the stream's `instrument`"
            )
        return doubts

    def _assemble(self, tables: dict[str, Table], is_last: bool, reject: Callable[[Cause, Array], None]) -> None:
        for layout in self._assembled:
            if names := [name for name in layout.parts if name in tables and SENTENCE in tables[name]]:
                parts = [tables[name] if self._named(name) else tables.pop(name) for name in names]
                tables[layout.name] = self._assemblies[layout.name].table(parts, is_last, reject)

    def _parts(self, log: OpenLog) -> Iterator[_Part]:
        container = log.container
        if packet := self._packet_in(log):
            # Frames ignore the boundaries of lines and blocks.
            whole = padded(*(each[:-PADDING] for each in log.source.blocks(len)))
            yield self._decode(container, whole, True, packet)
            return
        pending: deque[Future[_Part]] = deque()
        for index, data in enumerate(log.source.blocks(container.last_boundary)):
            pending.append(self._pool.submit(self._decode, container, data, index == 0, None))
            if len(pending) > DECODERS:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)

    def _packet_in(self, log: OpenLog) -> Binary | None:
        head = log.source.head[:8192]
        may_be_binary = b"\\x" in head or head.translate(None, _TEXT)
        sample = b"".join(log.container.split(padded(head), True).payloads()) if may_be_binary else b""
        named = [each for each in self._binary if self._named(each.name) or each in self.decoder.choice.named]
        return next((each for each in (*named, *self._binary) if is_made_of(each, sample)), named[0] if named else None)

    def _decode(self, container: Container, data: Array, is_first: bool, packet: Binary | None) -> _Part:
        block = container.split(data, is_first)
        devices = set(np.unique(block.stamps["Device"]).tolist()) - {""} if "Device" in block.stamps else set()
        if self._options.device and "Device" in block.stamps:
            block = block.take(block.stamps["Device"] == self._options.device)
        if packet:
            block = block.as_stream()
            starts, ends = block.start, block.end
            decoded = self._decode_frames(packet, block.buffer)
        else:
            block, starts, ends = block.lines()
            decoded = container.decode(block, starts, ends, partial(self.decoder.decode, needed=self._needed))

        tables = {}
        for name, table in decoded.tables.items():
            if COUNTED in table:
                tables[name] = table
                continue
            if name not in container.own_messages:
                table = self._completed(name, table, block.buffer, starts, ends)
            if block.whole_lines and LINE in table:
                table[RECORD] = table[LINE]
            else:
                table[RECORD] = np.searchsorted(block.start, table[POSITION], "right") - 1
            if LINE in table:
                del table[LINE]
            tables[name] = table
        _restamp(container, block, decoded, tables)

        ends_open = not packet and len(ends) > 0 and _ends_open(block, starts, ends)
        part = _Part(
            tables,
            block.stamps,
            block.place,
            block.places,
            len(block.buffer),
            decoded.addresses,
            block.notes,
            devices,
            ends_open,
        )
        part.rejects += [(reject.cause, 1, reject.start, reject.data) for reject in block.rejects]
        counts = Counter(reject.cause for reject in decoded.rejects)
        firsts = {reject.cause: reject for reject in sorted(decoded.rejects, key=lambda each: -each.start)}
        for cause, first in firsts.items():
            record = np.searchsorted(block.start, first.start, "right") - 1
            part.rejects.append((cause, counts[cause], int(block.place[record]), first.data))
        part.lost = list(_lost_fields(decoded, block))
        return part

    def _decode_frames(self, layout: Binary, buffer: Array) -> Decoded:
        if isinstance(layout, Packet):
            return decode_packets(layout, buffer, len(buffer) - PADDING)
        assert isinstance(layout, Telegram)
        kinds = of_one_protocol(self._binary, layout)
        return decode_telegrams(kinds, buffer, len(buffer) - PADDING, self._options.checksums)

    def _is_part(self, name: str) -> bool:
        return name not in self.decoder.layouts and any(name in each.parts for each in self._assembled)

    def _needed(self, name: str) -> set[str] | None:
        """Of a message that nobody wants, the columns that others need."""
        if self._wanted(name) or self._is_part(name):
            return None
        return {*_TIMING, *self._needed_by_others.get(name, ())}

    def _completed(self, name: str, table: Table, buffer: Array, starts: Array, ends: Array) -> Table:
        """With the columns that take work for each message; or, if nobody wants it, with what others need of it."""
        if (needed := self._needed(name)) is not None:
            return table.select(column for column in table if column in (*needed, POSITION, LINE))
        layout, positions, is_part = self.decoder.layouts.get(name), table[POSITION], self._is_part(name)
        is_asked_for = self._named(name) or (self._all_names and not is_part)
        needs_names = is_asked_for and (layout is None or layout.quirks.keeps_pynmea2_names)
        if not (needs_names or is_part):
            return table
        line_ends = ends[np.searchsorted(starts, positions, "right") - 1]
        if is_part:
            texts = [each.decode("latin-1") for each in self.decoder.messages_at(buffer, positions, line_ends)]
            table[SENTENCE] = np.array(texts, TEXT)
        if needs_names:
            for column, values in self.decoder.other_sentences(buffer, positions, line_ends).items():
                table[column] = values | table[column] if column == FLAGS and FLAGS in table else values
        return table

    def _join_parts(
        self, parts: list[_Part], container: Container, report: FileReport
    ) -> tuple[dict[str, Table], dict[str, Array]]:
        """Tables and stamps of the whole file."""
        by_name: dict[str, list[Table]] = {}
        records_before = report.records
        for part in parts:
            for name, table in part.tables.items():
                if COUNTED not in table:
                    table[RECORD] += report.records - records_before
                    table[POSITION] += part.first_byte
                    table[ORDER] = table[POSITION]
                    del table[POSITION]
                by_name.setdefault(name, []).append(table)
            for cause, count, place, data in part.rejects:
                count_rejects(report, cause, count, f"{container.place_name} {place + part.first_place}", data)
            for what, count, place, data in part.lost:
                report.lost_fields[what] += count
                report.examples.setdefault(what, f"{container.place_name} {place + part.first_place}: {shown(data)}")
            report.records += len(part.place)
            report.sentences.update({address: n for address, n in part.addresses.items() if address and n})
            report.notes += part.notes
        report.devices = sorted(set(report.devices).union(*(part.devices for part in parts)))
        joined = self._pool.map(Table.concat, by_name.values())
        stamps = dict(Table.concat(Table(part.stamps) for part in parts).items())
        if container.has_stamps:
            stamps.setdefault("CompTime", np.zeros(0, np.int64))
        return dict(zip(by_name, joined, strict=True)), stamps

    def _apply_rules(
        self, tables: dict[str, Table], stamps: dict[str, Array], records: int, reject: Callable[[Cause, Array], None]
    ) -> None:
        layouts, options = self.decoder.layouts, self._options
        for name, table in list(tables.items()):
            is_named = self._named(name) or layouts.get(name) in self.decoder.choice.named
            if name in layouts and not (layouts[name].is_believable(len(table), records) or is_named):
                reject(Cause.UNRECOGNISED, tables.pop(name)[RECORD])
        signs = Signs(options.heave, options.roll, options.pitch)
        for layout in layouts.values():
            if layout.name in tables or layout.quirks.sequel:
                pairing.apply_quirks(layout, tables, stamps.get("Device"), signs, reject)
        for name, table in list(tables.items()):
            if name in layouts and layouts[name].latest_wins and "CompTime" in stamps:
                tables[name], repeated = pairing.last_of_equal_times(table, stamps["CompTime"])
                reject(Cause.REPEATED_TIME, repeated)


def _lost_fields(decoded: Decoded, block: Block) -> Iterator[tuple[str, int, int, bytes]]:
    """For each field: how many messages lost it, and the place and bytes of the first."""
    for message, column, positions in sorted(
        filter(lambda each: len(each[2]), decoded.lost), key=lambda each: each[2].min()
    ):
        record = int(np.searchsorted(block.start, positions.min(), "right")) - 1
        yield (
            f"{message} {'a field' if column.startswith('_') else column}",
            len(positions),
            int(block.place[record]),
            block.text(record),
        )


def _rare_columns_last(table: Table, layout: Layout | None) -> Table:
    """Columns that a table did not always have stand after `QMask`, so that the others keep their places."""
    late = [tag_blocks.SOURCE, tag_blocks.TIME, *(layout.rare if layout else ())]
    if layout and layout.quirks.keeps_pynmea2_names and any(name[0].islower() for name in table):
        usual = ("CompTime", "RecvTime", "GpsTime", "TimeQuality", "Device", "Talker", "QMask", ORDER)
        late = [name for name in table if name[0].isupper() and name not in usual and not name.startswith("Field")]
    late = [name for name in late if name in table]
    return table.select([*(name for name in table if name not in late), *late]) if late else table


def _ends_open(block: Block, starts: Array, ends: Array) -> bool:
    """Whether the last line has no line end and no checksum, and is shorter than any of its kind before it."""
    if block.ending[-1] != NO_END or block.buffer[ends[-1]] in (CR, LF) or block.buffer[ends[-1] - 3] == ord("*"):
        return False
    if len(ends) < 2 or block.buffer[ends[-2]] not in (CR, LF):
        return False
    *earlier, last = (block.buffer[start:end].tobytes() for start, end in zip(starts[-200:], ends[-200:], strict=True))
    address = last[:6] if last.startswith(b"$") else b""
    return len(last) < min((len(line) for line in earlier if line.startswith(address)), default=0)


def _late_stamp_remarks(report: FileReport) -> list[str]:
    late = [facts for kind, facts in report.notes if kind == "late"]
    if not late:
        return []
    stalls = dict.fromkeys(map(rawlog.stall_in_words, late))
    others = f", and {len(stalls) - 1} more times" if len(stalls) > 1 else ""
    return [f"{next(iter(stalls))}{others}: {len(late)} records may be stamped late, and are flagged LATE_STAMP"]


def _lost_checksums(table: Table) -> Array:
    """The rows without a checksum, where nearly all have one."""
    rows = np.flatnonzero(table[UNCHECKED]) if UNCHECKED in table else np.zeros(0, np.intp)
    return rows if len(rows) * 5 < len(table) else rows[:0]


def _restamp(container: Container, block: Block, decoded: Decoded, tables: dict[str, Table]) -> None:
    """When a line end is lost, the next record's stamp looks like noise, and its message would take ours."""
    for reject in decoded.rejects:
        if reject.cause in (Cause.NOISE, Cause.CUT_SHORT, Cause.CHECKSUM) and (
            stamps := container.restamp(reject.data)
        ):
            record = int(np.searchsorted(block.start, reject.start, "right")) - 1
            for table in (each for each in tables.values() if POSITION in each):
                rows = slice(*np.searchsorted(table[POSITION], [reject.start + 1, block.end[record]]))
                if len(table[POSITION][rows]):
                    for name, instant in stamps.items():
                        if (column := f"_{name}") not in table:
                            table[column] = np.zeros(len(table), np.int64)
                        table[column][rows] = instant if container.has_dates else NO_TIME


def _date_the_rest(log: OpenLog, stamps: dict[str, Array], tables: Iterable[Table]) -> None:
    """What follows a piece is dated like a file that was opened at its end."""
    for instants in [stamps["CompTime"]] if log.container.has_stamps else _own_times(tables):
        if len(known := instants[instants != NO_TIME][-9:]):
            log.opened, log.opened_has_time = int(np.sort(known)[len(known) // 2]), True
            return


def _own_times(tables: Iterable[Table]) -> list[Array]:
    return [table["GpsTime"].view(np.int64) for table in tables if "GpsTime" in table]


def _span(instants: list[Array]) -> tuple[int, int] | None:
    known = [each if each.min(initial=0) != NO_TIME else each[each != NO_TIME] for each in instants]
    known = [each for each in known if len(each)]
    return (int(min(map(np.min, known))), int(max(map(np.max, known)))) if known else None


def _public_table(name: str, table: Table, stamps: dict[str, Array], last_open: int | None, latency: float) -> Table:
    """The table as users see it: times first, flags last, and nothing internal but the order."""
    records = table[RECORD]
    no_time = np.full(len(table), NO_TIME)
    columns = {"CompTime": no_time, "RecvTime": no_time} | {key: values[records] for key, values in stamps.items()}
    if "_CompTime" in table:
        rows = table["_CompTime"] != 0
        own = table["_CompTime"][rows]
        shifted = np.where(own == NO_TIME, NO_TIME, own + (columns["RecvTime"] - columns["CompTime"])[rows])
        columns["RecvTime"][rows] = table["_RecvTime"][rows] if "_RecvTime" in table else shifted
        columns["CompTime"][rows] = own
    received = columns["RecvTime"].view(TIME)
    holds = received - np.timedelta64(round(latency * SECOND), "ns")
    if "GpsTime" in table:
        holds = np.where(np.isnan(table["_seconds"]), holds, table["GpsTime"])
    result = Table(constants={"Message": name, **table.constants}, definitions=table.definitions)
    result["CompTime"], result["RecvTime"], result["GpsTime"] = (columns["CompTime"].view(TIME), received, holds)
    for column, values in (*columns.items(), *table.items()):
        if column not in result and column != "QMask" and (column == ORDER or not column.startswith("_")):
            result[column] = values
    result["QMask"] = table["QMask"] if "QMask" in table else np.zeros(len(table), np.uint32)
    if FLAGS in table:
        result["QMask"] |= table[FLAGS]
    result["QMask"][_lost_checksums(table)] |= np.uint32(Flag.POSSIBLY_CUT)
    if IS_LATE in columns:
        result["QMask"][columns[IS_LATE]] |= np.uint32(Flag.LATE_STAMP)
    if last_open is not None and records[-1] == last_open:
        result["QMask"][-1] |= np.uint32(Flag.POSSIBLY_CUT)
    return result
