"""Where results go, and which files they may replace."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from towline_formats.errors import InputError

Claim = Callable[[Path], Path]
"""Is given each path before it is written, and may refuse it."""


def refuse_input(target: Path, inputs: Iterable[Path]) -> None:
    if target.exists() and any(each.exists() and target.samefile(each) for each in inputs):
        raise InputError(f"{target}: exists; an input is never overwritten")


def guard(inputs: Sequence[Path], force: bool) -> Callable[[Path], Path]:
    """A `claim`: it gives a path back if that may be written. An input never may, and other files only by force."""

    def claim(path: Path) -> Path:
        refuse_input(path, inputs)
        if path.exists() and not force:
            raise InputError(f"{path}: exists; use --force to replace it")
        return path

    return claim


def told_apart(names: Iterable[Path]) -> list[Path]:
    """A sonar may write each line in two formats. What is made from them then has the extension in its name."""
    names = list(names)
    stems = Counter(str(name.with_suffix("")).lower() for name in names)
    return [
        name.with_stem(f"{name.stem}_{name.suffix[1:]}") if stems[str(name.with_suffix("")).lower()] > 1 else name
        for name in names
    ]


def targets(names: Sequence[Path], output: Path) -> list[Path]:
    """A place for each name in the folder `output`; or for a single one `output` itself, if that has an extension."""
    if output.suffix and not output.is_dir():
        if len(names) > 1:
            raise InputError(f"{output}: there are {len(names)} files, so this must be a folder")
        return [output]
    taken: set[str] = set()
    for name in names:
        if str(name).lower() in taken:
            raise InputError(f"{output / name}: two of the files would get this name")
        taken.add(str(name).lower())
    return [output / name for name in names]
