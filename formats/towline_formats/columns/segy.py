"""Columns of SEG-Y files and sub-bottom sections."""

from towline_formats.columns.entry import Column

COLUMNS: tuple[Column, ...] = (
    Column("Moved", "m", "distance from a trace's or ping's old position to its merged one"),
)
