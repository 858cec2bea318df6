"""Telling SEG-Y from other files, though it has no mark of its own."""

from pathlib import Path

from towline_formats.errors import InputError
from towline_formats.files.inputs import head_of
from towline_formats.recognition.segy import EXTENSIONS, FIRST_CARD, may_be_segy
from towline_formats.segy import codecs, file_header, text_header
from towline_formats.segy.fields import FILE_HEADER_BYTES, TEXT_BYTES, TRACE_HEADER_BYTES


def is_segy(path: Path) -> bool:
    """By content, or by extension, so that the reader can say what is wrong with it."""
    return path.suffix.lower() in EXTENSIONS or recognises(*head_of(path))


def recognises(head: bytes, size: int) -> bool:
    """From a file's first bytes and its size."""
    if not may_be_segy(head):
        return False
    card = text_header.decode(head[:TEXT_BYTES])
    if FIRST_CARD.match(card):
        return True
    try:
        header = file_header.parse(head)
    except InputError:
        return False
    if sum((each.isprintable() and each.isascii()) or each in "\0\r\n" for each in card) > 0.9 * TEXT_BYTES:
        return True
    trace_bytes = TRACE_HEADER_BYTES + header.length * codecs.FORMATS[header.sample_format].size
    return header.length > 0 and (size - FILE_HEADER_BYTES) % trace_bytes == 0
