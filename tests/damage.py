"""Damaged input for property tests, and a way to run code with little memory."""

import copy
import re
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing, suppress

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from towline_formats.errors import InputError, InputWarning

quick = settings(
    max_examples=settings().max_examples // 2, suppress_health_check=list(HealthCheck), phases=[Phase.generate]
)
few = settings(quick, max_examples=quick.max_examples // 3)
_AWKWARD = (
    *(bytes([each]) for each in b"\0\r\n\t \"',;:.-+#*$/\\=[]{}<>\x1a\x80\xff09eN"),
    *(b"\xff\xfe", b"\xef\xbb\xbf", b"\x1f\x8b\x08", b"PK\x03\x04", b"\xff\xff\xff\x7f", b"\\ud800", b"\\u0000"),
    *(b"1e308", b"1e999", b"nan", b"-inf", b"null", b"9" * 25, b"9" * 5000, b"[" * 3000),
    *(each.encode() for each in "²٣Ж\u2028"),
)
_SLIPS = (b"", b"x", b"O", b"0", b" ", b",", b";", b"\t", b".", b"-", b"?", b'"', b"'", b"nan", b"1e999", b"9" * 25)
_WRONG_VALUES = (
    None,
    True,
    0,
    -1,
    1.5,
    1e308,
    10**30,
    "",
    " ",
    "x",
    "\0",
    "\n",
    "{",
    "²",
    "2026",
    [],
    [1],
    {},
    {"a": 1},
)

_WRONG_CELLS = ("null", "0", "-1", "1.5", "9e999", "1 << 62", "''", "'x'", "'[1]'", "'{\"a\": []}'", "x'00ff'")
_WRONG_CELLS += ("cast(x'ff' as text)", "zeroblob(64)")


@st.composite
def damaged(draw, *samples):
    """One of the samples: cut, spliced with another, overwritten, or with a word changed. At times only noise."""
    samples = [each.encode() if isinstance(each, str) else each for each in samples]
    rng = draw(st.randoms(use_true_random=True))
    data = rng.choice(samples)
    for _ in range(rng.choice((1, 1, 2, 3))):
        at, other = rng.randint(0, len(data)), rng.choice(samples)
        word = rng.choice([*re.finditer(rb"[\w.]+", data)] or [re.match(b"", data)])
        noise = rng.randbytes(rng.choice((1, 1, 4, 60)))
        data = rng.choices(
            (
                data[:at],
                data[at:],
                data[:at] + other[rng.randint(0, len(other)) :],
                data[:at] + data[at + rng.randint(1, 9) :],
                data[:at] + noise + data[at + len(noise) :],
                data[:at] + rng.choice(_AWKWARD) + data[at + rng.randint(0, 1) :],
                data[: word.start()] + rng.choice((b"", b"0", b"-1", *_AWKWARD)) + data[word.end() :],
                noise,
            ),
            (2, 1, 3, 3, 4, 6, 8, 0.5),
        )[0]
    return data


@st.composite
def with_a_damaged_row(draw, table, rows):
    """A table in which one of the last `rows` lines has a typing error. It is still a row, and no comment."""
    rng, lines = draw(st.randoms(use_true_random=True)), table.splitlines(keepends=True)
    place = -rng.randint(1, rows)
    word = rng.choice([*re.finditer(rb"[\w.]+|[^\n]", lines[place])])
    start, end = rng.choice((word.span(), (word.start(), word.start()), (word.end(), word.end())))
    lines[place] = lines[place][:start] + rng.choice(_SLIPS) + lines[place][end:]
    return b"".join(lines)


@st.composite
def with_a_wrong_value(draw, *documents):
    """One of these documents of plain data, in which one value is missing or of another type."""
    rng = draw(st.randoms(use_true_random=True))
    document = copy.deepcopy(rng.choice(documents))
    holder, key = rng.choice([*_places_in(document)])
    if rng.random() < 0.1:
        del holder[key]
    else:
        holder[key] = rng.choice(_WRONG_VALUES)
    return document


@st.composite
def with_a_wrong_cell(draw, database):
    """The bytes of an SQLite database, in which one cell holds what it should not."""
    rng = draw(st.randoms(use_true_random=True))
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.deserialize(database)
        cells = [
            (table, column, row)
            for (table,) in connection.execute("select name from sqlite_master where type = 'table'")
            for (column,) in connection.execute("select name from pragma_table_info(?)", [table])
            for (row,) in connection.execute(f"select rowid from [{table}] where [{column}] is not null")
        ]
        table, column, row = rng.choice(cells)
        with suppress(sqlite3.IntegrityError), connection:
            connection.execute(f"update [{table}] set [{column}] = {rng.choice(_WRONG_CELLS)} where rowid = {row}")
        return connection.serialize()


def tightly_packed(path):
    """The bytes of an SQLite database with little free space, so that damage meets something."""
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("pragma journal_mode = delete; pragma page_size = 512; vacuum")
    return path.read_bytes()


def _places_in(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        yield holder, key
        if isinstance(value, dict | list):
            yield from _places_in(value)


def outcome(read, path):
    """What `read` gives, or None after an InputError that names the file. Any other error or warning fails."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", InputWarning)
        try:
            return read(path)
        except InputError as error:
            assert path.stem in str(error)
            assert len(str(error)) < 20_000
            return None


_CAPPED = """
import resource, sys
from pathlib import Path
from towline_formats.errors import InputError
{imports}
in_use = int(Path("/proc/self/status").read_text().partition("VmData:")[2].split()[0]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (in_use + ({megabytes} << 20),) * 2)
for call in sys.argv[1:]:
    try:
        eval(call)
        print("accepted")
    except InputError as error:
        print(error)
"""


def refusals(imports, calls, folder, megabytes=300):
    """The InputError of each call, in a process that can take only so much more memory than its imports did."""
    script = _CAPPED.format(imports=imports, megabytes=megabytes)
    done = subprocess.run([sys.executable, "-c", script, *calls], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()
