"""What reading logs gave."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from towline_formats.logs.spellings import shown
from towline_formats.messages import Cause
from towline_formats.table import Table


@dataclass
class FileReport:
    """What one file held.

    messages: good messages by type. sentences: good NMEA sentences by address, such as GPGGA.
    examples: the first reject of each cause, with its place. notes: the `#` notes of a Towline log.
    utc_offset: the zone of the PC clock in hours, if given or shown by GNSS messages.
    lost_fields: how many messages were kept without a field that was damaged, missing or odd, as in `GGA GpsSatNum`.
    """

    path: Path
    format: str
    compressed: bool = False
    records: int = 0
    messages: Counter[str] = field(default_factory=Counter)
    sentences: Counter[str] = field(default_factory=Counter)
    rejects: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    devices: list[str] = field(default_factory=list)
    notes: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    utc_offset: float | None = None
    span: tuple[int, int] | None = None
    remarks: list[str] = field(default_factory=list)
    lost_fields: Counter[str] = field(default_factory=Counter)

    @property
    def warnings(self) -> list[str]:
        """Everything that was rejected, assumed or corrected, in words."""
        rejected = [
            f"{count} rejected, {cause}; the first at {self.examples[cause]}"
            for cause, count in self.rejects.most_common()
        ]
        lost = [
            f"{count} {what.replace(' ', ' kept without ', 1)}, which is damaged, missing or out of range; "
            f"the first at {self.examples[what]}"
            for what, count in self.lost_fields.most_common()
        ]
        return [f"{self.path}: {text}" for text in (*self.remarks, *rejected, *lost)]


def count_rejects(report: FileReport, cause: Cause, count: int, place: str, data: bytes = b"") -> None:
    report.rejects[cause.value] += count
    report.examples.setdefault(cause.value, f"{place}: {shown(data)}" if data else place)


@dataclass
class Log:
    """A table for each message type that was asked for and found, and a report for each file."""

    tables: dict[str, Table]
    files: list[FileReport]

    @property
    def messages(self) -> Counter[str]:
        """Good messages by type, in all the files."""
        return sum((file.messages for file in self.files), Counter())

    @property
    def rejects(self) -> Counter[str]:
        """Rejects by cause, in all the files."""
        return sum((file.rejects for file in self.files), Counter())

    @property
    def warnings(self) -> list[str]:
        """Those of all the files."""
        return [warning for file in self.files for warning in file.warnings]
