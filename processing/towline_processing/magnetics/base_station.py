"""The base station's total field, from whatever files or stream the survey names."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from towline_formats import logs
from towline_formats.errors import InputError
from towline_formats.kinds import kind_of
from towline_formats.table import Table
from towline_processing.interpolation import seconds_since
from towline_processing.magnetics.sensors import per_sensor
from towline_processing.spikes import find_spikes

_SMALLEST_SPIKE = 1.0  # nT


def from_files(paths: Sequence[Path]) -> tuple[Table, list[str]]:
    """`GpsTime` and `MagAbsT` in time order, and the readers' warnings. A process reads them once for all its lines."""
    try:
        return _read(tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in paths))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None


@lru_cache(maxsize=1)
def _read(files: tuple[tuple[Path, int, int], ...]) -> tuple[Table, list[str]]:
    parts, doubts, stations = [], [], dict[str, Path]()
    for path, *_ in files:
        if (kind := kind_of(path)) and kind.messages:
            tables, remarks = kind.messages(path, {})
        else:
            log = logs.load(path)
            tables, remarks = log.tables, log.warnings
        fields = [table for table in tables.values() if "MagAbsT" in table]
        if not fields:
            raise InputError(f"{path}: it has no total field; make any other table a stream, and name that in `base`")
        stations |= {str(table.constants["Code"]).upper(): path for table in fields if "Code" in table.constants}
        parts += [usable(table) for table in fields]
        doubts += remarks
    if len(stations) > 1:
        raise InputError(f"`base` mixes the observatories {' and '.join(stations)}; name the files of one")
    return usable(Table.concat(parts)), doubts


def usable(table: Table) -> Table:
    """Time and field alone, in order, without gaps' marks, repeats and spikes."""
    field = per_sensor(table["MagAbsT"])[:, 0]
    rows = np.flatnonzero(np.isfinite(field) & ~np.isnat(table["GpsTime"]))
    instants, first = np.unique(table["GpsTime"][rows], return_index=True)
    field = field[rows[first]]
    return Table({"GpsTime": instants, "MagAbsT": field}).take(
        ~find_spikes(seconds_since(instants), field, smallest=_SMALLEST_SPIKE)
    )
