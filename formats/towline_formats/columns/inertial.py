"""Columns of inertial systems, and of attitude from GNSS antennas."""

from towline_formats.columns.entry import Column, code, text, time

COLUMNS = (
    Column("GpsHgtEllipsoid", "m", "height above the ellipsoid"),
    Column("GpsDilution", "", "dilution of precision, in three dimensions"),
    code("TrimbleQuality", "0 none, 1 autonomous, 2 RTK float, 3 RTK fixed, 4 and most above differential"),
    Column("Baseline", "m", "distance between the antennas"),
    Column("BaselineRms", "m", "RMS error of the distance between the antennas"),
    Column("PhaseRms", "m", "RMS error of the carrier phase"),
    text("HeadingSource", "N from GNSS, G from the gyro"),
    Column("WeekSeconds", "s", "seconds of the week, on the time scale that the unit is set to", "step"),
    code("GpsWeek", "GPS week"),
    code("LeapSeconds", "GPS time minus UTC"),
    Column("InsTime", "s", "the unit's clock: the time of day, or the time since it started", "step"),
    code("FrameCount", "the unit's count of frames"),
    Column("MotionSurge", "m", "surge, forward positive"),
    Column("MotionSway", "m", "sway, to starboard positive"),
    Column("HeaveErr", "m", "standard deviation of the heave"),
    Column("DelayedHeave", "m", "delayed heave: a more accurate heave for an earlier time, up positive"),
    Column("DelayedHeaveErr", "m", "standard deviation of the delayed heave"),
    time("DelayedHeaveTime", "UTC to which the delayed heave refers"),
    Column("HeaveSeconds", "s", "time of the delayed heave, on the clock of WeekSeconds or InsTime", "step"),
    Column("RealTimeHeave", "m", "real-time heave at the time of the delayed heave, up positive"),
    *(Column(f"{axis}Rate", "deg/s", f"rate of {axis.lower()}") for axis in ("Roll", "Pitch", "Yaw")),
    *(
        Column(f"Accel{way}", "m/s²", f"acceleration, {way.lower()} positive")
        for way in ("North", "East", "Down", "Forward", "Starboard")
    ),
    *(Column(f"V{way}Err", "m/s", f"standard deviation of V{way}") for way in ("north", "east", "up")),
    text("UtmBand", "latitude band of the unit's own UTM zone"),
    code("UtmZone", "number of the unit's own UTM zone"),
    Column("UtmE", "m", "easting in the unit's own UTM zone"),
    Column("UtmN", "m", "northing in the unit's own UTM zone"),
    code("InsAligning", "1 while an inertial system has no solution yet or is in coarse alignment, else 0"),
    *(
        code(f"{what}Status{word}", f"iXblue {what.lower()} status, the {word.lower()} 32 bits")
        for what in ("Algorithm", "System")
        for word in ("Low", "High")
    ),
)
