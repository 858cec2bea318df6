"""What each release offered and stored, kept in `released/<version>/`. docs/compatibility.md states the promises.

Each module here looks at Towline only as a user's program can. `record` keeps what it sees of a release, and the tests
compare that with what it sees today.
"""

import json
from pathlib import Path

import pytest

RELEASED = Path(__file__).with_name("released")
RELEASES = sorted(RELEASED.glob("[0-9]*"))


def recorded(release, part):
    if not (path := release / f"{part}.json").exists():
        pytest.skip(f"that release kept no record of its {part}")
    return json.loads(path.read_text(encoding="utf-8"))
