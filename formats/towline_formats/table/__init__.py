"""The one table type: named columns of equal length, and constants."""

from towline_formats.table.core import TIME as TIME
from towline_formats.table.core import Array as Array
from towline_formats.table.core import Table
from towline_formats.table.core import blanks as blanks

__all__ = ["Table"]
