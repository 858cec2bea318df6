"""Columns of seismic logs and streamer geometry."""

from towline_formats.columns.entry import Column

COLUMNS: tuple[Column, ...] = ()
