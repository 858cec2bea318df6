"""Which files a command may replace."""

from collections.abc import Callable, Sequence
from pathlib import Path

from towline_formats.errors import InputError


def guard(inputs: Sequence[Path], force: bool) -> Callable[[Path], Path]:
    """A `claim`: it gives a path back if that may be written. An input never may, and other files only by force."""

    def claim(path: Path) -> Path:
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path}: exists; an input is never overwritten")
        if path.exists() and not force:
            raise InputError(f"{path}: exists; use --force to replace it")
        return path

    return claim
