"""The watch's record, from whatever is left of its journal and its database."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from towline_formats.errors import InputError
from towline_processing.watch_log import database, journal
from towline_processing.watch_log.tables import TABLES, Key, Row, is_later_state

LOST = "the marks, alarms and typed-in cable lengths and depths"

_WAIT_IF_NEEDED, _WAIT_IF_SPARE = 5.0, 0.5  # seconds, for a database that is locked


@dataclass
class Record:
    """`unjournalled` are those of the `rows` that only the database has. `is_lost` if all that is left is empty.

    `database_fault` says why the database must be made anew.
    """

    rows: dict[Key, Row]
    has_journal: bool
    warnings: list[str]
    unjournalled: dict[Key, Row] = field(default_factory=dict)
    database_fault: str | None = None
    is_lost: bool = False


def read(path: Path, tables: Collection[str] = tuple(TABLES)) -> Record:
    """`path` is the database's. Nothing is written, so this works on a read-only copy and beside `towline live`."""
    journal_path, fault = journal.beside(path), None
    # The database is written last. Read first, it can be ahead of the journal only if that has lost something.
    try:
        found = database.read(path, tables, _WAIT_IF_SPARE if journal_path.exists() else _WAIT_IF_NEEDED)
    except (database.Damaged, database.Unavailable) as error:
        found, fault = None, error
    written = journal.read(journal_path)
    rows = {key: states[-1] for key, states in written.states.items() if key[0] in tables}
    record = Record(rows, not written.is_blank, list(written.warnings))

    if isinstance(fault, database.Damaged):
        if not record.has_journal:
            raise InputError(
                f"{fault}, and there is no {journal_path.name} to rebuild it from. Restore either from a backup. "
                f"Or rename {path.name} to go on without {LOST} in it"
            )
        record.database_fault = str(fault)
        record.warnings.append(f"{fault}; {journal_path.name} is used, from which `towline live` rebuilds it")
    elif fault and not record.has_journal:
        raise fault
    elif found is None and not record.has_journal and path.exists():
        record.warnings.append(
            f"{path}: is empty, and there is no {journal_path.name} to rebuild it from. "
            f"If it held any, {LOST} are lost: restore either file from a backup"
        )
    record.is_lost = found is None and not record.has_journal and (path.exists() or journal_path.exists())
    _add_from_database(record, found or {}, written, path)
    return record


def by_table(rows: Mapping[Key, Row]) -> dict[str, list[Row]]:
    """Every table, with its rows in the order in which they were added."""
    tables: dict[str, list[Row]] = {name: [] for name in TABLES}
    for key in sorted(rows):
        tables[key[0]].append(rows[key])
    return tables


def _add_from_database(record: Record, found: dict[Key, Row], written: journal.Journal, path: Path) -> None:
    journal_name, differing = journal.beside(path).name, []
    for key, row in found.items():
        if key not in record.rows or (row not in written.states[key] and is_later_state(row, record.rows[key])):
            record.rows[key] = record.unjournalled[key] = row
        elif row not in written.states[key]:
            differing.append(key)
    if record.unjournalled and record.has_journal:
        record.warnings.append(
            f"{path}: has {_rows_in_words(record.unjournalled)} that {journal_name} lacks; both are used"
        )
    if differing:
        record.database_fault = f"{path}: differs from {journal_name} in {_rows_in_words(differing)}"
        record.warnings.append(f"{record.database_fault}; the journal is used")


def _rows_in_words(keys: Collection[Key]) -> str:
    table, number = next(iter(keys))
    return f"row {number} of {table}" + (f" and {len(keys) - 1} more" if len(keys) > 1 else "")
