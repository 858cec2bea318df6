"""UKOOA P1/90 position files."""

from towline_formats.p190.reader import P190, read, recognises
from towline_formats.p190.records import Header
from towline_formats.p190.writer import write

__all__ = ["P190", "Header", "read", "recognises", "write"]
