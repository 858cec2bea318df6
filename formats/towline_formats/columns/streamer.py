"""Columns of seismic logs and streamer geometry."""

from towline_formats.columns.entry import Column, angle, code, text, time

COLUMNS: tuple[Column, ...] = (
    code("ShotID", "GeoEel record number"),
    code("FFID", "field record number"),
    code("SHOTID", "MultiTrace's own shot counter"),
    text("LINE", "line name in a MultiTrace log"),
    text("SN", "serial number of a MultiTrace recorder"),
    Column("TS", "as logged", "a MultiTrace value whose meaning is not published", "step"),
    time("CompTime2", "MultiTrace's second PC time, which it calls VESSEL_GPSTIME"),
    Column("GunErr", "ms", "firing-time error of each gun; a log has G1Err, G2Err and so on", "step"),
    Column("AtmReff", "mbar", "the gun controller's atmospheric reference"),
    Column("GunDepth", "m", "depth of the source"),
    Column("GunPress", "psi", "air pressure at the manifold"),
    Column("GunVol", "in³", "volume that was fired", "step"),
    angle("BirdHeading", "compass heading of each bird, towards the vessel"),
    Column("BirdDepth", "m", "depth of each bird"),
    Column("Tension", "as logged", "streamer tension"),
    Column("ShotSpacing", "m", "distance from the previous shot, divided by the step in shot points", "step"),
    Column("Feather", "deg", "angle of the streamer to the track, positive with the tail to starboard"),
    Column(
        "BuoyMisclosure", "m", "distance between the tail buoy's fix and its position from the birds, after correction"
    ),
    Column("ChOffset", "m", "horizontal distance from the source to each channel"),
    Column("NearOffset", "m", "horizontal distance from the source to the near channel"),
    code("BirdsUsed", "number of compasses used for the streamer's shape"),
    code("BuoyUsed", "1 if the shape is closed on a fix of the tail buoy"),
)
