"""From the bytes of a saved file to its text."""

import codecs
import re
from pathlib import Path

from towline_formats.errors import InputError, warn

MAX_BYTES = 1 << 30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SETTING = 'its code page, such as "cp1251" or "cp1252", as `encoding` under [project] in the survey file or --encoding'
_SHARED_SIGNS = re.compile("[\xa0°±µ§©®·«»\u2013\u2014\u2018\u2019“”„…]")
_WORD = re.compile(r"[^\W\d_]+")
_CYRILLIC = re.compile("[\u0410-\u044fЁёЄєЇї\u0406\u0456]+")
_CYRILLIC_VOWEL = re.compile("[\u0430\u0435ёи\u043e\u0443ыэюяєї\u0456]", re.IGNORECASE)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text, with LF line ends. `encoding` is for a file that is neither UTF-8 nor marked."""
    return decoded(read_bytes(path), path, encoding)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The whole file. A device or a pipe tells no size, so it is counted as it is read."""
    pieces: list[bytes] = []
    try:
        with path.open("rb") as file:
            size, total = path.stat().st_size, 0
            while max(size, total) <= limit and (piece := file.read(max(size - total, 1 << 20))):
                pieces.append(piece)
                total += len(piece)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if max(size, total) > limit:
        raise InputError(f"{path}: it is larger than {limit >> 20} MiB, the limit for this kind of file")
    return b"".join(pieces)


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a mark or the zero bytes of Latin text show it."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) * 4 > len(data[:200]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def wide_encoding_of_ascii(head: bytes) -> str | None:
    """Like `wide_encoding`, for an instrument's file: line noise and binary data can imitate the mark and the zeros."""
    if (name := wide_encoding(head)) is None:
        return None
    sample = head[:400].decode(name, "replace")
    plain = len(re.findall("[ -~\r\n\t]", sample))
    is_marked = head.startswith(tuple(mark for mark, _ in _MARKS))
    return name if (plain * 3 > len(sample) * 2 if is_marked else plain == len(sample) and "\n" in sample) else None


def decoded(data: bytes, path: Path, encoding: str | None = None) -> str:
    """As `read_text`, for bytes that are already read."""
    wide, problem = wide_encoding(data), ""
    for name in [wide] if wide else filter(None, ("utf-8", encoding)):
        try:
            return with_plain_line_ends(data.decode(name))
        except UnicodeDecodeError as error:
            line = with_plain_line_ends(data[: error.start].decode(name, "replace")).count("\n") + 1
            problem = f"line {line}: byte 0x{data[error.start]:02X} is not {name.upper()}"
        except (LookupError, ValueError):
            raise InputError(f"{path}: there is no encoding called {name!r}") from None
    if wide:
        raise InputError(f"{path}: {problem}; the file is cut short, or is not text")
    if encoding or (text := _in_evident_code_page(data, path)) is None:
        raise InputError(f"{path}: {problem}. Save the file as UTF-8, or give {_SETTING}")
    return with_plain_line_ends(text)


def with_plain_line_ends(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined have a mark and a Ctrl-Z in the middle too.
    return text.replace("\ufeff", "").replace("\x1a", "").rstrip("\0")


def _in_evident_code_page(data: bytes, path: Path) -> str | None:
    """The text, if its words make sense in just one of the Cyrillic and the Western code page."""
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())[:100_000]
    if not lines.decode("utf-8", "ignore").isascii():  # partly UTF-8
        return None
    found = {}
    for name, is_sensible in (("cp1251", _is_cyrillic), ("cp1252", _is_western)):
        sample = _SHARED_SIGNS.sub(" ", lines.decode(name, "replace")).replace("№", " ")
        words = [word for word in _WORD.findall(sample) if not word.isascii()]
        if _WORD.sub("", sample).isascii() and is_sensible(words):
            found[name] = words
    if len(found) != 1:
        return None
    ((name, words),) = found.items()
    if words:
        doubt = f"{path}: it is not UTF-8, and is read as {name}, which gives {max(words, key=len)!r}"
        warn(f"{doubt}; to settle it, give {_SETTING}")
    try:
        return data.decode(name)
    except UnicodeDecodeError:
        return None


def _is_cyrillic(words: list[str]) -> bool:
    def is_word(word: str) -> bool:
        has_usual_case = word.isupper() or word[1:] == word[1:].lower()
        return bool(_CYRILLIC.fullmatch(word) and has_usual_case and (len(word) < 5 or _CYRILLIC_VOWEL.search(word)))

    return all(map(is_word, words)) and (not words or any(len(word) > 1 for word in words))


def _is_western(words: list[str]) -> bool:
    """Accented letters stand among plain ones."""
    is_latin = all(re.fullmatch("[A-Za-zÀ-ÿŒœŠšŽž]+", word) and not re.search("[^A-Za-z]{3}", word) for word in words)
    return is_latin and any(len(re.findall("[A-Za-z]", word)) > 1 for word in words)
