"""Changes to a file as they are typed on a command line."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from towline_formats import text
from towline_formats.errors import InputError, naming, warn
from towline_formats.files.paths import PathLike
from towline_formats.segy import templates
from towline_formats.segy.reader import SegyFile
from towline_formats.segy.section import Segy
from towline_formats.segy.text_header import LINE_LENGTH
from towline_formats.table import Array


def pairs(assignments: Iterable[str], form: str = "NAME=VALUE") -> list[tuple[str, str]]:
    found = [each.partition("=") for each in assignments]
    if odd := next((parts for parts in found if not (parts[0] and parts[1])), None):
        raise InputError(f"write {form}, not {''.join(odd)!r}")
    return [(name, value) for name, _, value in found]


def header_values(file: SegyFile, assignments: Iterable[str]) -> dict[str, Array | float]:
    """From `NAME=NUMBER`, or `NAME=OTHER` to copy another field."""
    values: dict[str, Array | float] = {}
    for name, value in pairs(assignments):
        number = text.number(value)
        values[name] = file.headers([value])[value] if number is None else number
    return values


def trace_mask(ranges: str, count: int) -> Array:
    """From indices and inclusive ranges, such as `0-99,250,900-`.

    >>> trace_mask("0,3-", 5).astype(int)
    array([1, 0, 0, 1, 1])
    """
    mask = np.zeros(count, bool)
    for part in ranges.replace(" ", "").split(","):
        if not (match := re.fullmatch(r"(\d{1,12})(-(\d{0,12}))?", part, re.ASCII)):
            raise InputError(f"{part!r} is no trace or range of traces; write them as in 0-99,250,900-")
        first = int(match[1])
        last = int(match[3] or count - 1) if match[2] else first
        if not first <= last < count:
            raise InputError(f"there are no traces {part}: they count from 0 to {count - 1}")
        mask[first : last + 1] = True
    return mask


def without(file: SegyFile, ranges: str) -> Iterator[Segy]:
    """The file's blocks less these traces."""
    with naming(file.path):
        mask, first = trace_mask(ranges, len(file)), 0
        if mask.all():
            raise InputError(f"without {ranges} no trace would be left")
    for block in file.blocks():
        yield block.delete(mask[first : first + len(block)])
        first += len(block)


def edited_text(
    file: SegyFile,
    template: PathLike | None = None,
    values: Mapping[str, str] | None = None,
    by_file: Mapping[str, Mapping[str, str]] | None = None,
    put: Sequence[str] = (),
    replace: Sequence[str] = (),
    encoding: str | None = None,
) -> str:
    """The template or else the file's own text, with each `LINE:COLUMN=TEXT` put in and each `OLD=NEW` replaced."""
    known = templates.facts(file) | {name.lower(): value for name, value in (values or {}).items()}
    with naming(file.path):
        if by_file is not None:
            own = by_file.get(file.path.name.lower(), by_file.get(file.path.stem.lower()))
            if own is None:
                raise InputError("the table of values has no row for it")
            known |= own
        card = templates.from_template(template, known, encoding=encoding) if template else file.file_header.text
        for place, words in pairs(put, "LINE:COLUMN=TEXT"):
            match = re.fullmatch(r"([1-9]\d?):([1-9]\d?)", place, re.ASCII)
            filled = templates.fill(words, known)
            if not match or int(match[2]) - 1 + len(filled) > LINE_LENGTH:
                raise InputError(f"{place!r} must be LINE:COLUMN, both from 1, with room for {filled!r} in that line")
            card = templates.correct(card, [((int(match[1]) - 1) * LINE_LENGTH + int(match[2]) - 1, filled)])
        for old, new in pairs(replace, "OLD=NEW"):
            if old not in card:
                warn(f"{file.path}: its text header has no {old!r}")
            card = templates.substitute(card, old, templates.fill(new, known))
    return card
