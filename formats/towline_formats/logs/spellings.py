"""The stamp spellings that ships use, and how to tell which one a file has."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from towline_formats import times
from towline_formats.errors import InputError
from towline_formats.logs.stamps import StampPattern, stamp_regex
from towline_formats.messages import Decoder, Reading

_CLOCK = "%H:%M:%S"
ISO = f"%Y-%m-%dT{_CLOCK}"
MAGLOG = f"{{message}}  %m/%d/%y {_CLOCK}"

_DATES = (
    *(f"%Y{mark}%m{mark}%d" for mark in "-/.,"),
    *(f"%Y{mark}%j" for mark in "-/.:,+ "),
    *("%y+%j", "%Y%m%d", "%Y%j", "%d-%b-%Y", "%d %b %Y", "%d/%b/%Y", "%b %d %Y", "%b-%d-%Y", "%d.%m.%Y"),
    *("%m/%d/%Y", "%d/%m/%Y", "%m-%d-%Y", "%d-%m-%Y"),
    *(form.replace("/", mark) for mark in "/-." for form in ("%m/%d/%y", "%d/%m/%y", "%y/%m/%d")),
)
_COMPACT = (
    *(f"{date}{mark}%H%M%S" for date in ("%Y%m%d", "%Y%j") for mark in ("", "T", " ", "_", "-", ",")),
    *(f"{date}{mark}%H%M%S" for date in ("%Y-%m-%d", "%Y-%j") for mark in ("T", " ")),
    "%Y %m %d %H %M %S",
    "%Y %j %H %M %S",
    "%Y,%m,%d,%H,%M,%S",
    "%Y,%j,%H,%M,%S",
)
_DECIMALS = r"(?:\.|,(?=\d+(?:Z|[ \t]+[^\d\s.+-])|\d{3}(?:[ \t]|,[$!]))|:(?=\d{3}\b))(?P<fraction>\d{1,12})"
_GAP = r"\]?(?:: (?=[$!])|[ \t,;|]|(?=[$!])|\Z)"
_YEARS = range(times.DAY * -365, times.DAY * 365 * 130)
_SAMPLE_LINES = 60
_DIGITS_BESIDE_SENTENCE = re.compile(rb"(?:\d[^\d$!]*+){4}[^$!]*+[$!][A-Z]{4}|\*[0-9A-F]{2}[ \t,;](?:\D*+\d){4}")
_TEXT_BEFORE_SENTENCE = re.compile(rb"\s*(?!\\)[!-#%-~][ -#%-~]{0,30}\$[A-Z]{4}")  # but for a tag block
_STARTS_LIKE_A_STAMP = re.compile(rb"[^$!]{0,40}?\d\d:\d\d:\d\d")


def _spellings_and_patterns() -> Iterator[tuple[str, str]]:
    """Spellings with their regular expressions. Of several that give the same times, the first is reported."""
    # After a blank, +0200 is a zone only before a sentence: a cable counter sends just that.
    zone = rf"(?:(?: (?=[-+]\d\d:\d\d|[-+]\d{{4}}[ ,\t][$!]))?{stamp_regex('%z')})?"
    clock = stamp_regex("%H:%M:%S%f").replace(stamp_regex("%f"), f"(?:{_DECIMALS})?")
    half_day = f"(?: ?{stamp_regex('%p')})"
    for date in _DATES:
        day = stamp_regex(date).replace("{1,3}", "{3}")
        yield f"{date} {_CLOCK}", day + r"(?:[T_:;/-]|,? *+|\t)(?<!\d)" + clock + zone + "(?! ?[APap][Mm][ ,\t$])"
        yield f"{date} %I:%M:%S %p", day + "[ ,]" + clock + half_day
    for spelling in _COMPACT:
        yield spelling, stamp_regex(spelling).replace("{1,3}", "{3}") + zone
    yield "%Y%m%d%H%M%S%f", stamp_regex("%Y%m%d%H%M%S%f").replace("{1,12}", r"{3}(?:\d{3})?")
    yield f"{{day}} {_CLOCK}", stamp_regex("{day}") + r"[ \t,]+" + clock  # as WHOI's Calliope writes it
    yield "%s", "(?=1|2[01])" + stamp_regex("%s")
    yield "%s%f", "(?=1|2[01])" + stamp_regex("%s%f").replace(r"\d{1,12}", r"(?:\d{3}){1,3}")
    yield _CLOCK, clock + zone + r"(?![\d.]|[ ,]+\d+[-/.]\w+[-/.]\d+[ ,]+[$!])"


@cache
def _patterns() -> list[StampPattern]:
    device = stamp_regex("{device}")
    patterns = []
    for spelling, regex in _spellings_and_patterns():
        patterns.append(StampPattern(spelling, rf"\[?{regex}{_GAP}"))
        # LDS parts its three fields by a blank, two blanks or a tab.
        if spelling != _CLOCK:  # or an unknown form of date would pass for the device
            patterns.append(StampPattern(f"{{device}} {spelling}", rf"{device}[ \t,]+{regex}(?:  |{_GAP})"))
    tag_block = (
        r"(?:UdPbC\0)?\\(?:[A-Za-z]:[^,\\*]*,)*"
        r"c:(?P<epoch>\d{10})(?P<fraction>\d{3})?[^\\*]*\*(?P<checksum>[0-9A-Fa-f]{2})\\"
    )
    return [
        *patterns,
        StampPattern(r"\c:%s*hh\ ", tag_block, is_part_of_message=True),
        StampPattern(MAGLOG, "  " + stamp_regex(f"%m/%d/%y {_CLOCK}"), trailing=True),
        StampPattern(f"{{message}} {ISO}", r"[ \t,;]" + next(_spellings_and_patterns())[1], trailing=True),
        StampPattern("{message},%s", r"(?<=\*[0-9A-F]{2})[ \t,;](?=1)" + stamp_regex("%s"), trailing=True),
    ]


def sample_lines(head: bytes) -> list[bytes]:
    """Lines from all over the start of a file."""
    windows = range(0, len(head), max(4096, len(head) // 8))
    lines = [
        line
        for at in windows
        for line in head[at : at + 4096].splitlines()[at > 0 : -1 if at + 4096 < len(head) else None]
    ]
    lines = [line for line in lines if line.strip() and not line.startswith(b"#")]
    return lines[:: len(lines) // _SAMPLE_LINES + 1] + lines[-1:]


def recognise(path: Path, lines: list[bytes], date: int | None) -> StampPattern | None:
    """The spelling that most of the lines have, if any. Raises InputError if two readings remain possible."""
    readings: dict[tuple[int, ...], StampPattern] = {}
    for pattern in _patterns():
        instants = tuple(pattern.time_of(match) if (match := pattern.match(line)) else times.NO_TIME for line in lines)
        instants = tuple(instant if instant in _YEARS else times.NO_TIME for instant in instants)
        if (good := _count_of_times(instants)) and good * 3 >= len(lines):
            readings.setdefault(instants, pattern)
            if pattern.spelling.endswith(f"%Y-%m-%d {_CLOCK}") and good == len(lines):
                break  # nothing rivals ISO, so the other patterns need not be compiled
    if not readings:
        return None
    if any(not pattern.trailing for pattern in readings.values()):
        readings = {instants: pattern for instants, pattern in readings.items() if not pattern.trailing}
    most = max(map(_count_of_times, readings))
    rivals = {instants: pattern for instants, pattern in readings.items() if _count_of_times(instants) == most}
    return next(iter(rivals.values())) if len(rivals) == 1 else _choose_date_order(path, lines, rivals, date)


def _count_of_times(instants: tuple[int, ...]) -> int:
    return len(instants) - instants.count(times.NO_TIME)


def _choose_date_order(
    path: Path, lines: list[bytes], rivals: dict[tuple[int, ...], StampPattern], date: int | None
) -> StampPattern:
    """Day or month first? The receiver's own dates tell, or the date of the file, or the habit of SCS."""
    decoder = Decoder()
    readings = (each for line in lines for each in decoder.decode(line) if isinstance(each, Reading))
    sent = [each.values["GpsTime"] for each in readings if each.valid and each.values.get("GpsTime")]
    for known in (sent, [date + times.DAY // 2] if date is not None else []):
        agreeing = [
            pattern
            for instants, pattern in rivals.items()
            if any(abs(instant - other) < 2 * times.DAY for instant in instants for other in known)
        ]
        if len(agreeing) == 1:
            return agreeing[0]
    example = max(lines, key=lambda line: sum(bool(pattern.match(line)) for pattern in rivals.values()))
    for pattern in rivals.values():
        if pattern.spelling == f"%m/%d/%Y {_CLOCK}" and is_scs(example):
            return pattern
    choices = " or ".join(f'"{pattern.spelling}"' for pattern in rivals.values())
    raise InputError(
        f"{path}: the stamp in {shown(example)} can be read in more than one way, and nothing in the file "
        f"decides. Give its pattern, such as {choices}, with --stamp or the stream's `stamp` key"
    )


def is_scs(line: bytes) -> bool:
    return bool(re.match(rb"\d\d/\d\d/\d{4},\d\d:\d\d:\d\d(\.\d+)?,", line))


def unread_stamp(lines: list[bytes]) -> bytes | None:
    """An example, if many of the lines have what may be a stamp."""
    decoder = Decoder()
    suspects = [
        line
        for line in lines
        if line.isascii()
        and (_DIGITS_BESIDE_SENTENCE.search(line) or _STARTS_LIKE_A_STAMP.match(line) or re.match(rb"\W?\d{5}", line))
        and not all(isinstance(piece, Reading) for piece in decoder.decode(line))
    ]
    return suspects[0] if len(suspects) * 4 >= len(lines) > 0 else None


def unread_remainder(lines: list[bytes], pattern: StampPattern) -> bytes | None:
    """An example, if most sentences have other text between them and their stamp."""
    rests = [(line, line[match.end() :]) for line in lines if not pattern.trailing and (match := pattern.match(line))]
    suspects = [line for line, rest in rests if _TEXT_BEFORE_SENTENCE.match(rest)]
    return suspects[0] if len(suspects) * 2 > len(rests) else None


def shown(data: bytes) -> str:
    """Bytes for an error message."""
    return repr(data[:90])[1:] + ("..." if len(data) > 90 else "")
