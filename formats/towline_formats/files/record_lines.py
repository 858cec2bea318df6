"""What the files share that have a version in their first line, and then a record in each line."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from towline_formats.errors import too_new

LARGEST_COUNT = 2**63 - 1
Count = Annotated[int, Meta(ge=-LARGEST_COUNT, le=LARGEST_COUNT)]


def checked_version(path: Path, line: bytes, title: bytes, newest: int) -> int | None:
    """Raises InputError if it is beyond the `newest`. None for any other line than the title and a version."""
    version = line.removeprefix(title)
    if version == line or not version.isdigit() or len(version) > 9:
        return None
    if int(version) > newest:
        raise too_new(path, int(version))
    return int(version)


def is_record(line: bytes, title: bytes) -> bool:
    """Whether it is meant as one. So is a title that has lost its line end, and has swallowed the first record."""
    return b"{" in line if line.startswith(title) else bool(line) and not line.startswith(b"#")
