"""Files that people type or save: their encoding, line ends, separators, numbers and dates.

The logger reads its survey file through this package, so only `bulk` imports numpy and polars.
"""

from towline_formats.text.dates import DateOrder as DateOrder
from towline_formats.text.dates import Dates as Dates
from towline_formats.text.dates import clock as clock
from towline_formats.text.dates import split_stamp as split_stamp
from towline_formats.text.decoding import read_text as read_text
from towline_formats.text.numbers import degrees as degrees
from towline_formats.text.numbers import number as number
from towline_formats.text.numbers import number_reader as number_reader
from towline_formats.text.numbers import whole_number_reader as whole_number_reader
from towline_formats.text.rows import read_rows as read_rows
