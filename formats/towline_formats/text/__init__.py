"""Files that people type or save: their encoding, line ends, separators, numbers and dates.

The logger reads its survey file through this package, so only `bulk` imports numpy and polars.
"""

from towline_formats.text.dates import DateOrder, Dates, clock, split_stamp
from towline_formats.text.decoding import read_text
from towline_formats.text.numbers import degrees, number, number_reader
from towline_formats.text.rows import read_rows

__all__ = ["DateOrder", "Dates", "clock", "degrees", "number", "number_reader", "read_rows", "read_text", "split_stamp"]
