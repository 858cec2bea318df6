"""What `towline read`, `info`, `convert` and the stream loader need to know of a format that is not a log.

No numpy: a package may declare its format beside an instrument, which is decoded without it.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from towline_formats.files.overwriting import Claim
from towline_formats.plugins import on_demand

if TYPE_CHECKING:
    from towline_formats.maps import Polyline
    from towline_formats.table import Table

Options: TypeAlias = dict[str, Any]
Recogniser: TypeAlias = Callable[[bytes, int], bool]
TableReader: TypeAlias = Callable[[Path, Options], "Table"]

_AFTER_OURS = 100


class Conversion(NamedTuple):
    """`write(inputs, output, claim, options)` passes each path through `claim`, which may refuse it, and writes it."""

    extensions: tuple[str, ...]
    write: Callable[[list[Path], Path, Claim, Options], None]


@dataclass(frozen=True)
class FileFormat:
    """A format of files, to register under `towline.formats`. For a file that holds one table, use `table_format`.

    `options` are the reading options that were given, such as `date`; a format ignores those that it cannot use.

    recognises(head, size): from the first 16,384 bytes and the file's size. It sees every file, so keep it quick.
    read(paths, message, options): one table for the files. Doubts are raised as `InputWarning`.
    summary(path, options): plain data with `records`, `start`, `end`, `extent`, `rejects`, `warnings` and any more.
    messages(path, options): for a file that can serve as a `[[stream]]`, its tables by message name, each with
        `GpsTime`, and its warnings.
    tracks(paths, message, geographic, options): for files that convert to the exports, their polylines. `geographic`
        asks for latitude and longitude on WGS 84.
    conversions: any others, by the name that `--to` gives them.
    order: formats are asked from the lowest up. Towline's are below 100. A file that none recognises is a log.
    """

    name: str
    recognises: Recogniser
    read: Callable[[list[Path], str | None, Options], "Table"]
    summary: Callable[[Path, Options], dict[str, Any]]
    _: KW_ONLY
    messages: Callable[[Path, Options], tuple[dict[str, "Table"], list[str]]] | None = None
    tracks: Callable[[list[Path], str | None, bool, Options], list["Polyline"]] | None = None
    conversions: Mapping[str, Conversion] = field(default_factory=dict)
    order: int = _AFTER_OURS


def table_format(
    name: str,
    recognises: Recogniser,
    read: TableReader,
    *,
    message: str,
    is_track: bool = False,
    order: int = _AFTER_OURS,
) -> FileFormat:
    """A format whose files each hold one table with `GpsTime`, which `read(path, options)` gives.

    It serves `towline read`, `info`, `convert` to CSV, and as a stream whose only message is `message`. Towline takes
    `utc_offset` and `latency` off the times. With `is_track`, its positions also convert to the exports.
    """

    def step(function: str) -> Callable[..., Any]:
        return partial(on_demand(f"towline_formats.kinds.one_table:{function}"), (name, message, read))

    tracks = step("tracks") if is_track else None
    return FileFormat(
        name, recognises, step("read"), step("summary"), messages=step("messages"), tracks=tracks, order=order
    )
