"""A raw file as a container: MSG records wrap an instrument's messages, and the others are decoded here."""

from pathlib import Path

import numpy as np
import polars as pl

from towline_formats import times
from towline_formats.errors import InputError
from towline_formats.logs.block import NO_END, Block, split_lines
from towline_formats.logs.containers import Container, LineDecoder
from towline_formats.logs.hypack import header, records
from towline_formats.messages.bulk import LINE, POSITION, Decoded
from towline_formats.messages.scanner import Cause, Reject
from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.text.cut import ROWS_COMPARED, is_cut

_RECORD = (
    r"^(?P<lead>(?P<type>[A-Z][A-Z0-9]{2})[ \t]+(?P<device>[0-9]{1,4})[ \t]+"
    r"(?P<tag>-?[0-9]{1,7}(?:\.[0-9]*)?)(?:[ \t]|$))"
)
_TYPE, _NUMBER = "_hypack_type", "_hypack_device"
_LONGEST_HEADER = 1 << 20


class Hypack(Container):
    """Devices go by their names. If `device` is a number, that one goes by its number."""

    name = "HYPACK raw"
    has_stamps = True
    own_messages = tuple(records.TYPES)

    def __init__(self, head: bytes, path: Path, device: str | None) -> None:
        super().__init__(head)
        text = head[:_LONGEST_HEADER].partition(b"EOH\r")[0].decode("utf-8", "replace").replace("\r", "\n")
        self.header = header.parse(text.partition("\nEOH")[0])
        self._path = path
        self._names = {
            number: device if device == str(number) else name for number, name in self.header.devices.items()
        }

    def last_boundary(self, data: bytes) -> int:
        # A position stays in one block with the quality that follows it.
        return data.rfind(b"\nPOS ", max(0, len(data) - 65_536)) + 1 or super().last_boundary(data)

    def split(self, buffer: Array, is_first: bool) -> Block:
        block = split_lines(buffer, self.line_end)
        lines = _texts(block).str.strip_chars_end("\0")
        self._refuse_other_days(lines)
        is_record = ~lines.str.head(4).str.strip_chars().is_in(["", *header.TYPES.split()])
        block, lines = block.take(is_record.to_numpy()), lines.filter(is_record)
        block.end = block.start + lines.str.len_chars().to_numpy()
        parts = lines.str.extract_groups(_RECORD).struct.unnest()
        kinds = parts["type"].fill_null("").to_numpy().astype("U3")
        numbers = parts["device"].cast(pl.Int64).fill_null(-1).to_numpy()
        seconds = parts["tag"].cast(pl.Float64).to_numpy()
        # Past midnight, the tags either start again or run on.
        of_day = np.rint(np.nan_to_num(seconds) * 1e6).astype(np.int64) * 1000 % times.DAY
        block.stamps = {
            "CompTime": np.where(np.isnan(seconds), times.NO_TIME, of_day),
            "Device": self._device_names(numbers, kinds),
            _TYPE: kinds,
            _NUMBER: numbers,
        }
        block.start = block.start + np.where(kinds == "MSG", parts["lead"].str.len_chars().fill_null(0).to_numpy(), 0)
        if len(lines) and block.ending[-1] == NO_END and kinds[-1] != "MSG" and _is_cut(lines, kinds):
            block.rejects.append(Reject(Cause.CUT_SHORT, int(block.place[-1]), block.text(-1)))
            return block.take(slice(-1))
        return block

    def decode(self, block: Block, starts: Array, ends: Array, decode_lines: LineDecoder) -> Decoded:
        kinds = block.stamps[_TYPE]
        decoded = decode_lines(block.buffer, starts[kinds == "MSG"], ends[kinds == "MSG"])
        for table in (each for each in decoded.tables.values() if LINE in each):
            table[LINE] = np.flatnonzero(kinds == "MSG")[table[LINE]]
        for row in np.flatnonzero(~np.isin(kinds, ["MSG", *records.TYPES])).tolist():
            decoded.rejects.append(Reject(Cause.UNRECOGNISED, int(starts[row]), block.text(row)))
        tables = {}
        for name in records.TYPES:
            if len((own := block.take(kinds == name)).start) and len(table := self._table(name, own, decoded.rejects)):
                tables[name] = table
        for name in {"POS", "RAW"}.intersection(tables) if "QUA" in tables else ():
            records.add_quality(tables[name], tables["QUA"], _keys(block, tables[name]), _keys(block, tables["QUA"]))
        if "POS" in tables and self.header.crs:
            tables["POS"].constants["Crs"] = self.header.crs
        decoded.tables |= tables
        return decoded

    def _table(self, name: str, block: Block, rejects: list[Reject]) -> Table:
        """A value that is not needed and cannot be read costs only itself."""
        needed, count, columns = records.TYPES[name]
        cells = _texts(block).str.extract_all(r"\S+")
        numbers = (cells.list.get(3 + n, null_on_oob=True).cast(pl.Float64, strict=False) for n in range(count))
        values = [np.where(np.isfinite(each), each, np.nan) for each in map(pl.Series.to_numpy, numbers)]
        table = Table({**columns(self.header, *values), POSITION: block.start})
        is_malformed = np.isnan(values[:needed]).any(axis=0)
        is_impossible = np.isinf(table[table.names[0]]) & ~is_malformed
        for cause, rows in ((Cause.MALFORMED, is_malformed), (Cause.OUT_OF_RANGE, is_impossible)):
            rejects += [Reject(cause, int(block.start[row]), block.text(row)) for row in np.flatnonzero(rows).tolist()]
        for column in table.names[1:]:
            if table[column].dtype.kind == "f":
                table[column] = np.where(np.isinf(table[column]), np.nan, table[column])
        return table.take(~is_malformed & ~is_impossible)

    def _device_names(self, numbers: Array, kinds: Array) -> Array:
        """An event mark has the number 99, which is no device's."""
        distinct, places = np.unique(numbers, return_inverse=True)
        names = ["" if number < 0 else self._names.get(number, str(number)) for number in distinct.tolist()]
        devices: Array = np.array(names, TEXT)[places]
        devices[(kinds == "FIX") & ~np.isin(numbers, list(self._names))] = ""
        return devices

    def _refuse_other_days(self, lines: pl.Series) -> None:
        """The records after another file's header would silently get the first file's date."""
        for line in lines.filter(lines.str.starts_with("TND")):
            start, first = header.start_of(line), self.header.start
            if start is not None and first is not None and start // times.DAY != first // times.DAY:
                raise InputError(f"{self._path}: a second header has {line!r}; give the files of each day separately")


def _texts(block: Block) -> pl.Series:
    """A character for each byte."""
    text = block.buffer.tobytes().decode("latin-1")
    spans = zip(block.start.tolist(), block.end.tolist(), strict=True)
    return pl.Series([text[start:end] for start, end in spans], dtype=pl.String)


def _keys(block: Block, table: Table) -> Array:
    """A number that the records of one device with one time tag share."""
    rows = np.searchsorted(block.start, table[POSITION], "right") - 1
    return np.asarray(block.stamps["CompTime"][rows] * 10_000 + block.stamps[_NUMBER][rows])


def _is_cut(lines: pl.Series, kinds: Array) -> bool:
    """HYPACK ends every line, so one without an end is whole only if it is as full as those of its type before it."""
    *above, last = (line.split() for line in lines.filter(kinds == kinds[-1]).tail(ROWS_COMPARED))
    column = [cells[-1] for cells in above if len(cells) == len(last)]
    return not column or is_cut(last[-1], column)
