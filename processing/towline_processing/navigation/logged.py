"""What navigation asks of a survey's logs. `streams.Streams` provides it."""

from pathlib import Path
from typing import Protocol

from towline_formats.table import Array, Table
from towline_processing.navigation.roles import Role


class Logged(Protocol):
    remarks: list[str]

    def find(self, name: str, role: Role) -> Table | None: ...

    def require(self, names: list[str], role: Role) -> dict[str, Table]: ...

    def optional(self, names: list[str], role: Role) -> dict[str, Table]: ...

    def beacon(self, name: str, transponder: str | int | None) -> Table | None: ...

    def with_gaps_filled(self, name: str, fixes: Table, max_gap: float) -> Table: ...

    def counted(self, instants: Array) -> Array: ...

    def input(self, path: Path) -> Path: ...
