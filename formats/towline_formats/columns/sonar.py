"""Columns of XTF and JSF files."""

from towline_formats.columns.entry import Column, code, time

COLUMNS = (
    code("PingNumber", "the sonar's own count of pings"),
    code("Subsystem", "JSF subsystem: 0 sub-bottom, 20 to 22 side-scan from low to high frequency"),
    code("Sensor", "which of several sensors of one kind in a sonar file"),
    time("FixTime", "time of the last position before a ping"),
    Column("KP", "km", "kilometre post"),
    Column("SoundSpeed", "m/s", "speed of sound in the water"),
    Column("WaterPressure", "dbar", "pressure at a body, as its sensor gives it"),
    Column("WaterTemperature", "°C", "temperature of the water"),
)
