"""Tables as Parquet files that any reader opens.

Times are nanosecond timestamps in UTC, and a column with channels is a list of fixed size. The constants, and the
definitions of columns that the registry lacks, are JSON under the key `towline` of the file's metadata.
"""

import json
import os
from pathlib import Path

from towline_formats.errors import InputError, too_new, unreadable
from towline_formats.files.writing import replacing
from towline_formats.table import Table
from towline_formats.table.storage import notes_of, with_notes

__all__ = ["read", "write"]

VERSION = 1
_KEY = "towline"


def write(path: str | os.PathLike[str], table: Table) -> None:
    """Writes a table with its constants. The file appears under its name only once it is complete."""
    import polars as pl  # it is slow to load, and a run with nothing to do needs none

    from towline_formats.table.polars_frames import series_of

    frame = pl.DataFrame({name: series_of(values, "UTC") for name, values in table.items()})
    metadata = {_KEY: notes_of(table, version=VERSION)}
    with replacing(Path(path)) as file:
        try:
            frame.write_parquet(file, compression="zstd", compression_level=1, statistics=False, metadata=metadata)
        except pl.exceptions.PolarsError as error:  # such as a full disk
            raise OSError(str(error)) from None


def read(path: str | os.PathLike[str]) -> Table:
    """Reads a table, whether or not Towline wrote it."""
    import polars as pl

    from towline_formats.table.polars_frames import array_of

    try:
        content = Path(path).read_bytes()
        notes = json.loads(pl.read_parquet_metadata(content).get(_KEY, "{}"))
        if notes.get("version", VERSION) > VERSION:
            raise too_new(path, notes["version"])
        frame = pl.read_parquet(content)
        return with_notes({each.name: array_of(each) for each in frame}, notes)
    except OSError as error:
        raise unreadable(path, error) from None
    except InputError:
        raise
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ValueError, TypeError) as error:
        raise InputError(f"{path}: is damaged, or is not Parquet: {error}") from None
