"""The one table type: named columns of equal length, and constants."""

from towline_formats.table.arrays import TIME as TIME
from towline_formats.table.arrays import Array as Array
from towline_formats.table.arrays import blanks as blanks
from towline_formats.table.core import Table

__all__ = ["Table"]
