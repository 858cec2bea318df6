"""What navigation asks of a survey's logs. `streams.Streams` provides it."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from towline_formats.table import Array, Table
from towline_processing.navigation.roles import Role
from towline_processing.survey import Towed


class Logged(Protocol):
    remarks: list[str]

    def find(self, name: str, role: Role) -> Table | None: ...

    def require(self, names: list[str], role: Role) -> dict[str, Table]: ...

    def optional(self, names: list[str], role: Role) -> dict[str, Table]: ...

    def beacon(self, name: str, transponder: str | int | None) -> Table | None: ...

    def judged_fixes(self, body: Towed, messages: Table, locate: Callable[[Array], Table]) -> Table: ...

    def with_gaps_filled(self, name: str, fixes: Table, max_gap: float) -> Table: ...

    def counted(self, instants: Array) -> Array: ...

    def input(self, path: Path) -> Path: ...
