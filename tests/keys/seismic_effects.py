"""Functions that pick one result out of an output folder. A `pattern` names files in it, and may match none."""

from support import rows_of
from towline_formats import segy


def _of_each(pattern, read):
    return lambda output: [read(path) for path in sorted(output.glob(pattern))]


def names(pattern):
    return lambda output: sorted(path.relative_to(output) for path in output.glob(pattern))


def lines(pattern, starting=""):
    """As bytes, since not every deliverable is UTF-8."""
    start = starting.encode()
    return _of_each(pattern, lambda path: [each for each in path.read_bytes().splitlines() if each.startswith(start)])


def column(pattern, title):
    return _of_each(pattern, lambda path: [row.get(title) for row in rows_of(path.read_text())])


def samples(pattern):
    return _of_each(pattern, lambda path: segy.read(path).samples.tolist())


def trace_field(pattern, name):
    return _of_each(pattern, lambda path: segy.read_headers(path, [name])[name].tolist())


def binary_field(pattern, name):
    return _of_each(pattern, lambda path: segy.scan(path).file_header[name])


def text_header(pattern):
    return _of_each(pattern, lambda path: segy.scan(path).file_header.text)
