"""Binary files that no reader knows must not pass for logs in which every line is unrecognised."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from towline_formats.errors import InputError
from towline_formats.files.written_order import stream_note
from towline_formats.logs.containers import Container
from towline_formats.logs.loading import pieces
from towline_formats.logs.source import Source
from towline_formats.recognition.segy import EXTENSIONS, may_be_segy, starts_with_card

# These may hold a log's text as it is, so messages among their bytes prove nothing.
_SIGNATURES = {
    rb"PK(\x03\x04|\x05\x06)": "a zip archive or a workbook; unpack it, or save it as CSV",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it",
    rb"BZh\d1AY|\xfd7zXZ\0|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a compressed archive; unpack it",
    rb"\x89PNG\r\n|\xff\xd8\xff[\xdb\xe0-\xef]|GIF8[79]a|II[*+]\0\x08|MM\0[*+]\0": "an image",
    rb"%PDF-\d": "a PDF document",
    rb"\xd0\xcf\x11\xe0\xa1": "an office document",
    rb"SQLite format 3\0": "an SQLite database",
    rb"PAR1\x15": "a Parquet table",
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]\0": "an HDF or netCDF file",
    rb"\x93NUMPY": "a numpy array",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x7fELF|MZ\x90\0": "a program",
}
_CONTROL = bytes(set(range(32)) - set(b"\x01\x02\x03\t\n\r\x1a\x1b"))
_TEXT_RUN = re.compile(rb"[ -~\t]{4,}+[\r\n\x03]*")
_SAMPLE = 1 << 15
_MOST_BYTES_TO_A_MESSAGE = 20_000


def require_log(path: Path, messages: Iterable[str] | None, options: dict[str, Any]) -> None:
    """Raises InputError for a binary file that has no stamps, and no messages when read with these options."""
    if not path.is_file():  # a pipe can be read only once
        return
    if stream_note(path):  # Towline's own
        return
    head = Source(path).head
    for signature, what in _SIGNATURES.items():
        if re.match(signature, head[:512]):
            raise InputError(f"{path}: it is no log, but {what}")
    if not _is_binary(head):
        return
    (report,) = next(pieces(path, messages or (), **options)).files
    # A receiver may send sentences among binary data of its own. Random bytes look like a message far more rarely.
    if report.format != Container.name or report.messages.total() * _MOST_BYTES_TO_A_MESSAGE > len(head):
        return
    if starts_with_card(head) or may_be_segy(head):
        what = "it seems to be SEG-Y, which must be unpacked, and cannot serve as a log"
    elif path.suffix.lower() in EXTENSIONS:
        what = "it is no log. If it is SEG-Y, its headers are damaged or cut short; try --sample-format"
    else:
        what = "it is binary, in no format that Towline reads, and no message is recognised in it"
    raise InputError(f"{path}: {what}")


def _is_binary(head: bytes) -> bool:
    """A tenth of random bytes are control characters. Noise on a line leaves much of the text whole."""
    content = head.rstrip(b"\0")  # after a power failure, zeros may end a log
    sample = content[: _SAMPLE // 2] + content[_SAMPLE // 2 :][-_SAMPLE // 2 :]
    control = len(sample) - len(sample.translate(None, _CONTROL))
    in_lines = sum(len(run) for run in _TEXT_RUN.findall(sample) if run[-1] in b"\r\n\x03")
    is_ebcdic = sample.count(b"@") * 4 > len(sample) and not sample.isascii()  # that is its blank
    return (control * 50 > len(sample) or is_ebcdic) and in_lines * 2 < len(sample)
