"""Text headers from a template, and corrections to those that files have."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from towline_formats import __version__, text
from towline_formats.errors import InputError, naming, suggestion, warn
from towline_formats.files.paths import PathLike
from towline_formats.segy import codecs, navigation, text_header
from towline_formats.segy.reader import SegyFile
from towline_formats.segy.section import sample_intervals
from towline_formats.segy.text_header import LINE_LENGTH, LINES
from towline_formats.text.names import ascii_only

__all__ = ["correct", "facts", "from_template", "substitute"]

_PLACEHOLDER = re.compile(r"\{([^\W\d][\w ]*)(?::(\d{1,4}))?\}")
_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014\u2212\xa0", "''\"\"--- ")


def facts(file: SegyFile) -> dict[str, str]:
    """What a template's placeholders can say of a file."""
    names = [*navigation.navigation_names(file.field_names), "FieldRecord", "dt"]
    if "Extdt" in file.field_names:
        names.append("Extdt")
    headers = file.headers(names)
    interval = float(sample_intervals(headers, file.file_header).max(initial=0))
    instants, places = navigation.times(headers), navigation.places(headers)
    x, y, decimals = (
        (places["GpsLon"], places["GpsLat"], 7) if "GpsLat" in places else (places["GpsE"], places["GpsN"], 2)
    )
    found = {
        "file": file.path.name,
        "line": file.path.stem,
        "traces": str(len(file)),
        "samples": str(file.width),
        "interval": f"{interval:g}",
        "length": f"{file.width * interval / 1000:g}",
        "format": codecs.FORMATS[file.file_header.sample_format].name.upper(),
        "today": str(np.datetime64("today")),
        "version": __version__,
    }
    for end, place in (("first", slice(1)), ("last", slice(-1, None))):
        stamp = "".join(map(str, instants[~np.isnat(instants)][place]))
        found |= {f"{end}_date": stamp[:10], f"{end}_time": stamp[11:19]}
        found[f"{end}_record"] = "".join(map(str, headers["FieldRecord"][place]))
        for axis, values in (("x", x), ("y", y)):
            found[f"{end}_{axis}"] = "".join(f"{value:.{decimals}f}" for value in values[~np.isnan(values)][place])
    return {name: value or "N/A" for name, value in found.items()}


def fill(template: str, values: Mapping[str, object]) -> str:
    """Each `{name}` becomes its value, and `{name:12}` its value cut or filled to 12 characters.

    >>> fill("C 1 LINE {line:6}|", {"line": "A1"})
    'C 1 LINE A1    |'
    """
    given = {name.lower(): " ".join(str(value).splitlines()) for name, value in values.items()}

    def value(placeholder: re.Match[str]) -> str:
        name, width = placeholder[1].lower(), placeholder[2]
        if name not in given:
            line = template.count("\n", 0, placeholder.start()) + 1
            raise InputError(f"line {line}: there is no value for {{{placeholder[1]}}}: {suggestion(name, given)}")
        return _as_latin_1(given[name])[: int(width)].ljust(int(width)) if width else given[name]

    return _as_latin_1(_PLACEHOLDER.sub(value, template))


def from_template(path: PathLike, values: Mapping[str, object], *, encoding: str | None = None) -> str:
    """The 3200 characters that a template file gives with these values."""
    template = text.read_text(Path(path), encoding)
    with naming(path):
        if not template.strip():
            raise InputError("is empty")
        return text_header.card(fill(template.lstrip("\n") if re.match(r"\n+C ?0?1\D", template) else template, values))


def correct(card: str, changes: Iterable[tuple[int, str]]) -> str:
    """Writes each text over a header from its position on, which counts from 0 to 3199.

    >>> correct("C 1 LINE 7", [(9, "12")]).rstrip()
    'C 1 LINE 12'
    """
    card = text_header.card(card)
    for position, change in changes:
        if not 0 <= position <= len(card) - len(new := _as_latin_1(change)):
            raise InputError(f"{change!r} does not fit into the text header at position {position}")
        card = card[:position] + new + card[position + len(new) :]
    return card


def substitute(card: str, old: str, new: str) -> str:
    """Replaces a text wherever it stands. Only blanks may be pushed off the end of its line."""
    rows = [card[start : start + LINE_LENGTH] for start in range(0, LINES * LINE_LENGTH, LINE_LENGTH)]
    for number, row in enumerate(rows):
        changed = row.replace(old, _as_latin_1(new)) if old else row
        if changed[LINE_LENGTH:].strip(" \0\r\n"):
            raise InputError(f"text header line {number + 1} has no room for {new!r} in place of {old!r}")
        rows[number] = changed[:LINE_LENGTH].ljust(LINE_LENGTH)
    return "".join(rows)


def read_values(path: PathLike, encoding: str | None = None) -> dict[str, dict[str, str]]:
    """A table with a `File` column, as each file's values by its name in lower case. Other titles name the values."""
    rows = text.read_rows(Path(path), encoding)
    top = next((place for place, (_, cells) in enumerate(rows) if "file" in map(str.lower, cells)), None)
    if top is None:
        raise InputError(f"{path}: it needs a row of titles, one of which is File")
    titles, found = [cell.lower() for cell in rows[top][1]], {}
    for number, cells in rows[top + 1 :]:
        values = dict.fromkeys(titles, "") | dict(zip(titles, cells, strict=False))
        if len(cells) > len(titles):
            raise InputError(f"{path}: line {number}: it has {len(cells)} cells under {len(titles)} titles")
        if (name := values.pop("file").lower()) in found:
            raise InputError(f"{path}: line {number}: {name!r} has a row already")
        found[name] = values
    return found


def _transliterated(letter: str) -> str:
    """As in P1/90, so that a line has one name in all deliverables."""
    return letter if "_" in (plain := ascii_only(letter)) else plain


def _as_latin_1(words: str) -> str:
    """A text header has one byte for a character, so Cyrillic is transliterated and what else is lacking becomes ?."""
    if words.isascii():
        return words
    latin = unicodedata.normalize("NFC", words).translate(_PUNCTUATION)
    latin = "".join(each if each <= "\xff" else _transliterated(each) for each in latin)
    if lacking := sorted({each for each in latin if each > "\xff"}):
        warn(f"a text header cannot hold {' '.join(lacking)}, so ? is written")
    return latin.encode("latin-1", "replace").decode("latin-1")
