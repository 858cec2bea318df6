"""The files of magnetometer loggers and observatories."""

import re

IAGA_TITLES = r"\s*date\s+time\s+doy\s"
MAGLOG_TITLES = r"(?=.*\bmag1\b)(?=.*\bdate\b).*\btime\b"
BOB_TITLES = r"(?=.*\bmagnetic_field).*\b(reading|system)_time\b"
_NOT_MAGLOGS = r"\b(lat|latitude|easting|x)\b"
_MAGARROW_TITLES = r"\W*counter\W+date\W+time\W+latitude\W+longitude\W+mag\W+magvalid\b"
_GEOSOFT_START = r"(?m)^ */.*\n\s{0,200}(line|tie)[ \t]+\S+[ \t]*\n(\s{0,200}/.*\n){0,20}\s{0,200}[-+*.\d]"
_PROTON_ROW = r"(?m)^\$\d{4}/\d\d/\d\d \d\d:\d\d:\d\d,\d{5}\.\d+,(?:[^,\n]*,){16}#\d \d{6} \d{6} [ns]\d"
_GAP = r"[ \t,;]+"
_OBSERVATORY_ROW = re.compile(
    rf"[ \t]*(19|20)\d\d(\.0+)?({_GAP}\d\d?(\.0+)?){{5}}([.,]\d+)?({_GAP}[-+]?\d[\d.e+-]*){{4,12}}[ \t,;]*$"
)


def _lower_case_text(head: bytes) -> str:
    """The start of a file in lower case, good enough to tell its format whatever its encoding."""
    return re.sub(rb"[\0\x80-\xff]", b"", head).decode().replace("\r", "\n").lower()


def is_iaga2002(head: bytes, size: int) -> bool:
    return bool(re.search(rf"(?m)^(\s?format\s+iaga-2002|{IAGA_TITLES}.*\|)", _lower_case_text(head)))


def is_maglog(head: bytes, size: int) -> bool:
    lines = (line[:2000] for line in _lower_case_text(head).split("\n")[:20])
    return any(re.match(MAGLOG_TITLES, line) and not re.search(_NOT_MAGLOGS, line) for line in lines)


def is_magarrow(head: bytes, size: int) -> bool:
    return any(re.match(_MAGARROW_TITLES, line[:2000]) for line in _lower_case_text(head).split("\n")[:20])


def is_geosoft(head: bytes, size: int) -> bool:
    return bool(re.search(_GEOSOFT_START, _lower_case_text(head)))


def is_marine_magnetics(head: bytes, size: int) -> bool:
    return any(re.match(BOB_TITLES, line[:2000]) for line in _lower_case_text(head).split("\n")[:50])


def is_proton_log(head: bytes, size: int) -> bool:
    return bool(re.search(_PROTON_ROW, _lower_case_text(head)))


def is_observatory(head: bytes, size: int) -> bool:
    lines = [line for line in _lower_case_text(head).replace('"', "").split("\n") if re.match(r"\s*\d", line)][:20]
    return sum(len(line) < 200 and bool(_OBSERVATORY_ROW.match(line)) for line in lines) * 2 > len(lines)
