"""From any number of log files to tables."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError, suggestion, warn
from towline_formats.files.paths import Paths, expand
from towline_formats.files.threads import decoders
from towline_formats.logs import source
from towline_formats.logs.hypack import records as hypack_records
from towline_formats.logs.options import Options
from towline_formats.logs.pairing import ORDER
from towline_formats.logs.reader import FileReader
from towline_formats.logs.report import Log
from towline_formats.messages.bulk import POSITION, converted
from towline_formats.messages.catalogue import name_key
from towline_formats.messages.choosing import MessageNames, as_names, deciding_names
from towline_formats.messages.layouts import Layout
from towline_formats.messages.scanner import shared_scanner, talker_of
from towline_formats.table import TIME, Table

_BLOCKS_IN_A_PIECE = 2


class _Selection:
    """Message types by name: `GGA`, with a talker as in `INGGA`, or a family as in `PSXN`.

    `options` are those given, with any message that is decoded only if it is named.
    """

    def __init__(self, names: Iterable[str] | None, options: Options) -> None:
        self.everything, names = names is None, list(names or ())
        instrument = [*as_names(options.instrument), *deciding_names(names, options.declared)]
        self.options = replace(options, instrument=list(dict.fromkeys(instrument)))
        self.layouts = shared_scanner(options.declared, self.options.instrument).layouts
        self._names = MessageNames(self.layouts)
        known = set(map(name_key, self.layouts))
        self._keys: dict[str, str | None] = {}
        self.talkers: dict[str, set[str]] = {}
        for key in map(name_key, names):
            talker = "" if key in known else talker_of(key)
            self.talkers.setdefault(key.removeprefix(talker), set()).add(talker)

    def _key(self, name: str) -> str | None:
        if name not in self._keys:
            self._keys[name] = next((each for each in self._names.keys_of(name) if each in self.talkers), None)
        return self._keys[name]

    def named(self, name: str) -> bool:
        return self._key(name) is not None

    def wanted(self, name: str) -> bool:
        return self.everything or self.named(name)

    def is_known(self, name: str) -> bool:
        """Whether it has a layout or is a container's own record. Other sentences are decoded only on request."""
        return name in self.layouts or name in hypack_records.TYPES

    def of_talkers(self, name: str, table: Table) -> Table:
        talkers = self.talkers.get(self._key(name) or "", {""})
        return table if "" in talkers or "Talker" not in table else table.take(np.isin(table["Talker"], list(talkers)))


def _load(paths: Paths, selection: _Selection, *, other_sentences: bool) -> Log:
    def wanted(name: str) -> bool:
        return selection.wanted(name) and (other_sentences or selection.is_known(name) or selection.named(name))

    by_name: dict[str, list[Table]] = {}
    reports = []
    with decoders() as pool:
        reader = FileReader(selection.options, pool, wanted, selection.named, all_names=other_sentences)
        for index, path in enumerate(expand(paths)):
            tables, report = reader.read(path)
            reports.append(report)
            for name, table in tables.items():
                table[ORDER] += index << 44
                by_name.setdefault(name, []).append(selection.of_talkers(name, table))
    return Log({name: Table.concat(parts) for name, parts in by_name.items()}, reports)


def load(paths: Paths, messages: Iterable[str] | None = None, **options: Any) -> Log:
    """Read logs in one pass: a table per message type, with counts, rejects and warnings.

    `paths` are files, folders or wildcards. Without `messages`, every type that has a layout gets a table;
    other NMEA sentences are counted, and decoded if named. Keywords are those of `Options`.
    """
    settings = Options(**options)
    selection = _Selection([messages] if isinstance(messages, str) else messages, settings)
    log = _load(paths, selection, other_sentences=False)
    for table in log.tables.values():
        del table[ORDER]
    return log


def pieces(path: Path, messages: Iterable[str] | None = None, **options: Any) -> Iterator[Log]:
    """One file some megabytes at a time, for whoever will re-time it. The report grows from piece to piece.

    The tables keep the columns `ORDER` and `OWN_TIME`.
    """
    settings = Options(**options)
    selection = _Selection(messages, settings)

    def wanted(name: str) -> bool:
        return selection.wanted(name) and (selection.is_known(name) or selection.named(name))

    is_one_piece = path.is_file() and path.stat().st_size <= _BLOCKS_IN_A_PIECE * source.BLOCK_SIZE
    with decoders(is_small=is_one_piece) as pool:
        reader = FileReader(selection.options, pool, wanted, selection.named, for_retiming=True)
        for tables, report in reader.pieces(path, _BLOCKS_IN_A_PIECE):
            yield Log({name: selection.of_talkers(name, table) for name, table in tables.items()}, [report])


def read(paths: Paths, message: str | None = "GGA", **options: Any) -> Table:
    """Read one type of message from logs, in the order of the files.

    With `message=None` every message is a row, and the column `Message` has its type. Whatever was rejected,
    assumed or corrected is issued as an `InputWarning`. Keywords are those of `Options`.
    """
    settings = Options(**options)
    selection = _Selection(None if message is None else [message], settings)
    log = _load(paths, selection, other_sentences=True)
    warn(*log.warnings)
    tables = {name: table for name, table in log.tables.items() if len(table)}
    if not tables:
        return _empty_table(message, selection, log)
    if message is None or len(tables) > 1:
        table = _interleaved_table(tables)
    else:
        (table,) = tables.values()
    del table[ORDER]
    return table


def _interleaved_table(tables: dict[str, Table]) -> Table:
    for name, table in tables.items():
        table["Message"] = np.full(len(table), name)
    merged = Table.concat(sorted(tables.values(), key=lambda table: table[ORDER][0]))
    first = ["CompTime", "RecvTime", "GpsTime", "Message"]
    before_flags = {name for table in tables.values() for name in takewhile("QMask".__ne__, table)}
    others = [name for name in merged if name not in (*first, "QMask")]
    names = [*first, *(name for name in others if name in before_flags), "QMask"]
    names += [name for name in others if name not in before_flags]
    return merged.select(names).take(np.argsort(merged[ORDER], kind="stable"))


def _empty_table(message: str | None, selection: _Selection, log: Log) -> Table:
    """An empty table with the right columns, unless the name means nothing."""
    where = log.files[0].path if len(log.files) == 1 else f"{len(log.files)} files"
    layout = next((each for name, each in selection.layouts.items() if selection.named(name)), None)
    looks_like_nmea = all(len(key) == 3 or key.startswith("P") for key in selection.talkers)
    if message is not None and layout is None and not looks_like_nmea:
        raise InputError(
            f"{where}: no message type {message!r}: {suggestion(message, [*log.messages, *selection.layouts])}"
        )
    held = ", ".join(f"{count} {name}" for name, count in log.messages.most_common()) or "nothing that is recognised"
    warn(f"{where}: no {message or 'known'} messages; found {held}")
    table = Table({name: np.zeros(0, TIME) for name in ("CompTime", "RecvTime", "GpsTime")})
    for name, values in _columns_of(layout).items():
        if not name.startswith("_"):
            table[name] = values
    table["QMask"] = np.zeros(0, np.uint32)
    return table


def _columns_of(layout: Layout | None) -> Table:
    if layout is None:
        return Table()
    captured = [np.array([value])[:0] for value in layout.blank()]
    return converted(layout, captured, Table({POSITION: np.zeros(0, np.intp)})).table
