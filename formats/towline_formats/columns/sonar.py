"""Columns of XTF and JSF files."""

from towline_formats.columns.entry import Column

COLUMNS: tuple[Column, ...] = ()
