"""Columns of SEG-Y files and sub-bottom sections."""

from towline_formats.columns.entry import Column, code, text

COLUMNS: tuple[Column, ...] = (
    Column("Moved", "m", "distance from a trace's or ping's old position to its merged one"),
    text("Horizon", "name of a reflector in a section"),
    code("Trace", "trace of a section, from 0"),
    Column("Sample", "", "place within a trace, in samples from 0"),
    Column("TwoWayTime", "ms", "time from the shot to an echo"),
    code("Node", "1 where a horizon was set by hand"),
    Column("Confidence", "", "how sure a tracker is of a pick, from 0 to 1; below 0.5 it is doubtful"),
)
