"""What another package needs to add an instrument, a file format or an export. It imports no numpy.

Register a layout, an `Instrument`, or a list of them, under the entry point `towline.instruments`; a `FileFormat` under
`towline.formats`; and an `Export` under `towline.exports`.

A `Sentence`, a `Line` and a `Packet` all take these keywords. `about` says what the message is. `definitions` is a list
of `Column`, with the unit of each new column. `derive(row)` returns columns to add or replace. It is given numbers
live and arrays offline, so it uses plain arithmetic, `where` and `unless`. A column that starts with `_` is not kept.
"""

from towline_formats.columns import Column
from towline_formats.elementwise import is_letter, unless, where
from towline_formats.kinds.kind import Conversion, FileFormat, table_format
from towline_formats.map_formats import Export
from towline_formats.messages.fields import Date, Fixed, Latitude, Letter, Longitude, Number, Skip, Text, TimeOfDay
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Delimited, Line, Packet, Sentence
from towline_formats.plugins import on_demand

__all__ = [
    "Column",
    "Conversion",
    "Date",
    "Delimited",
    "Export",
    "FileFormat",
    "Fixed",
    "Instrument",
    "Latitude",
    "Letter",
    "Line",
    "Longitude",
    "Number",
    "Packet",
    "Sentence",
    "Skip",
    "Text",
    "TimeOfDay",
    "is_letter",
    "on_demand",
    "table_format",
    "unless",
    "where",
]
