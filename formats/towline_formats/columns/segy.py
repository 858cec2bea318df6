"""Columns of SEG-Y files and sub-bottom sections."""

from towline_formats.columns.entry import Column, code, text

COLUMNS: tuple[Column, ...] = (
    Column("Moved", "m", "distance from a trace's or ping's old position to its merged one"),
    text("Horizon", "name of a reflector in a section"),
    code("Trace", "trace of a section, from 0"),
    Column("Sample", "", "place within a trace, in samples from 0"),
    Column("TwoWayTime", "ms", "two-way time from the shot to an echo"),
    code("Node", "1 where a horizon was set by hand"),
    Column("Confidence", "", "how sure a tracker is of a pick, from 0 to 1; below 0.5 it is doubtful"),
    Column("Mistie", "m", "depth of a line's pick at a crossing, minus that of the crossing line"),
    Column("MistieTime", "ms", "mis-tie at a crossing, in two-way time"),
    Column("Adjusted", "m", "the mis-tie that remains once both lines have their `LineShift`"),
    Column("Allowed", "m", "the greatest mis-tie that the limit, slope and position error explain"),
    text("Verdict", "of a mis-tie: good, outlier, doubtful or no pick"),
    Column("LineShift", "m", "what the least-squares adjustment adds to a line's depths"),
    Column("BeamAngle", "deg", "angle of a sounding's beam from the vertical, to starboard positive"),
    code("BeamAmplitude", "strength of a sounding's echo, on the sounder's own scale"),
    code("BeamQuality", "the sounder's own quality figure of a sounding"),
    code("Rejected", "1 for a sounding that an editor has rejected"),
)
