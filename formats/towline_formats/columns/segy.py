"""Columns of SEG-Y files and sub-bottom sections."""

from towline_formats.columns.entry import Column

COLUMNS: tuple[Column, ...] = ()
