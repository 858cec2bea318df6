"""Columns of magnetometers and magnetic processing."""

from towline_formats.columns.entry import Column, code, time

COLUMNS = (
    Column("MagAbsT", "nT", "total field"),
    Column("MagDifference", "nT", "front less rear sensor"),
    Column("MagPrecSignal", "", "signal strength"),
    time("MagTime", "the magnetometer's own clock"),
    Column("DepthCounts", "counts", "G-882 depth channel, before the fish's coefficients"),
    Column("AltitudeCounts", "counts", "G-882 altimeter channel, before the fish's coefficients"),
    code("Leak", "0 dry to 9 leaking"),
    Column("MeasurTime", "ms", "measurement time", "step"),
    code("SignalQuality", "0 to 99"),
    code("FlagsMGWP", "SeaSpy warnings: 1 poor, 2 weak, 4 gradient, 8 mistuned"),
)
