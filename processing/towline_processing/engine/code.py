"""A digest of the code that makes the results."""

import hashlib
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from towline_formats import plugins

_OWN = {"towline_formats", "towline_processing"}
_SERVICES = {"towline_daemon", "towline"}  # they take no part in processing
_CODE = (".py", ".so", ".pyd")


@cache
def code_digest() -> str:
    """Of Towline's readers and processing, and of every package that holds a plug-in."""
    total = hashlib.sha256()
    for name in sorted(_OWN | set(plugins.modules()) - _SERVICES):
        for label, path in _files_of(name):
            # A checkout on Windows has other line ends, and is the same code.
            total.update(f"{name}/{label}\0".encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:20]


def _files_of(module: str) -> list[tuple[str, Path]]:
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):  # a broken plug-in, which is named elsewhere
        return []
    if spec is None:
        return []
    if not spec.submodule_search_locations:
        return [("", Path(spec.origin))] if spec.has_location and spec.origin else []
    files = []
    for top in spec.submodule_search_locations:
        for folder, _, names in os.walk(top):  # pathlib's search takes three times as long
            within = Path(folder).relative_to(top).as_posix()
            files += [(f"{within}/{name}", Path(folder, name)) for name in names if name.endswith(_CODE)]
    return sorted(files)
