"""The keys of `[streamer]`."""

from keys import seismic_effects as effects
from keys.harness import Change
from keys.streamer_world import LINE
from keys.streamer_world import bare_streamer as bare
from keys.streamer_world import streamer_with_birds as birds
from keys.streamer_world import streamer_with_buoy as buoy
from keys.streamer_world import streamer_with_depths as depths
from keys.streamer_world import streamer_with_guns as guns
from towline_processing.store import Store

FOLDER = f"{LINE}/streamer"
RECORDS = f"{FOLDER}/*.sgy"
FAULTS = effects.column(f"{FOLDER}/qc.csv", "Fault")
PROMAX = effects.lines(f"{FOLDER}/promax.txt")
RECEIVER_RECORDS = effects.lines(f"{FOLDER}/source.190", "R")
SECTIONS = {
    "": "Streamer",
    "source": "Source",
    "buoy": "Buoy",
    "birds": "Birds",
    "depths": "DepthSensors",
    "tension": "MappedLog",
    "deviations": "StreamerDeviations",
    "limits": "Limits",
    "segy": "Segy",
    "p190": "P190",
    "promax": "Promax",
}


def of_shots(title):
    return effects.column(f"{FOLDER}/shots.csv", title)


def of_channels(title):
    return effects.column(f"{FOLDER}/channels.csv", title)


def of_traces(name):
    return effects.trace_field(RECORDS, name)


def of_file(name):
    return effects.binary_field(RECORDS, name)


def failed_figures(output):
    return [figure.name for figure in Store(output).lines[LINE].figures if figure.fails]


def change(path, value, world, effect, **before):
    """`path` and the keys of `before` are within `[streamer]`."""
    section, _, key = path.rpartition(".")
    before = {f"streamer.{name}": each for name, each in before.items()}
    return Change(f"streamer.{SECTIONS[section]}.{key}", world, {f"streamer.{path}": value}, before, effect)


SPREAD = [
    change("channels", 5, bare, of_channels("GroupNum")),
    change("first_channel", 25, bare, of_channels("ChGpsN")),
    change("channel_spacing", 8, bare, of_channels("ChGpsN")),
    change("tow_point", {"starboard": -3}, bare, of_channels("ChGpsE")),
    change("depth", 3, bare, of_channels("ChDepth")),
    change("shot_interval", 12.5, bare, FAULTS),
    change("fix_log", "fixes.log", bare, of_shots("Fix")),
    change("recorder_log", "late.log", bare, of_shots("GunGpsN")),
    change("time_in_heading", False, bare, of_shots("GunGpsN")),
    change("time_divider", 1000, bare, of_shots("GunGpsN"), recorder_log="thousandths.log"),
    change("bathymetry", "belt.xyz", bare, of_channels("ChWaterDepth")),
    change("bathymetry_reach", 50, bare, of_channels("ChWaterDepth"), bathymetry="belt.xyz"),
    change("source", {"cable": 5}, bare, of_shots("GunGpsN")),
    change("source.tow_point", {"starboard": 3}, bare, of_shots("GunGpsE")),
    change("source.cable", 10, bare, of_shots("GunGpsN")),
    change("source.depth", 2, bare, of_traces("SourceDepth")),
    change("source.position", "float", buoy, of_shots("GunGpsE")),
    change("source.log", None, guns, of_shots("SourceDepth"), recorder_log="recorder.log"),
    Change(
        "Override.streamer",
        bare,
        {"override.0.streamer": {"source": {"cable": 5}}},
        {"override": [{"lines": LINE, "streamer": {"source": {"cable": 10}}}]},
        of_shots("GunGpsN"),
    ),
]
SENSORS = [
    change("buoy", None, buoy, of_channels("ChGpsE")),
    change("buoy.distance", 89, buoy, of_channels("ChGpsN")),
    change("buoy.position", None, buoy, of_channels("ChGpsE")),
    change("buoy.smooth", 5, buoy, of_channels("ChGpsE")),
    change("birds", None, birds, of_channels("ChGpsE")),
    change("birds.files", "sensors2.csv", birds, of_channels("ChGpsE")),
    change("birds.map", {"columns": {"Fix": 0, "BirdHeading": [3, 2, 1]}}, birds, of_channels("ChGpsE")),
    change("birds.distances", [20, 30, 40], birds, of_channels("ChGpsE")),
    change("birds.north", "true", birds, of_channels("ChGpsE")),
    change("birds.declination", -5, birds, of_channels("ChGpsE")),
    change("birds.corrections", [0, 1, 0], birds, of_channels("ChGpsE")),
    change("birds.off", [3], birds, of_channels("ChGpsE")),
    change("birds.smooth", 0, birds, of_channels("ChGpsE")),
    change("depths", None, depths, of_channels("ChDepth")),
    change("depths.files", "sensors2.csv", depths, of_channels("ChDepth")),
    change("depths.map", {"columns": {"Fix": 0, "Depth": ["Depth1", "Spare"]}}, depths, of_channels("ChDepth")),
    change("depths.distances", [25, 45], depths, of_channels("ChDepth")),
    change("tension", None, depths, of_shots("Tension_0")),
    change("tension.files", "sensors2.csv", depths, of_shots("Tension_0")),
    change("tension.map", {"columns": {"Fix": 0, "Tension": "Spare"}}, depths, of_shots("Tension_0")),
]
ERRORS = [
    change("deviations", {"shot_time": 1}, bare, of_channels("Err95")),
    change("deviations.compass", 3, birds, of_channels("Err95")),
    change("deviations.compass_bias", 2, birds, of_channels("Err95")),
    change("deviations.declination", 3, birds, of_channels("Err95")),
    change("deviations.stretch_percent", 2, bare, of_channels("Err95")),
    change("deviations.shot_time", 0.5, bare, of_shots("GunErr95")),
]
LIMITS = [
    change("limits", {"gun_timing": 0.1}, guns, FAULTS),
    change("limits.spacing", 0.5, bare, FAULTS, shot_interval=7),
    change("limits.gun_timing", 0.25, guns, FAULTS),
    change("limits.least_pressure", 2100, guns, FAULTS),
    change("limits.gun_depth", 0.2, guns, FAULTS),
    change("limits.depth", 0.2, depths, FAULTS),
    change("limits.most_tension", 400, depths, FAULTS),
    change("limits.feather", 1, birds, failed_figures),
    change("limits.bad_shots", 5, bare, failed_figures, shot_interval=12.5),
]
DELIVERABLES = [
    change("segy", {"files": "half.sgy", "aux_codes": [9]}, bare, of_shots("FFID")),
    change("segy.files", "half.sgy", bare, of_shots("FFID")),
    change("segy.text_header", "card.txt", bare, effects.text_header(RECORDS)),
    change("segy.aux_codes", [3], bare, of_traces("TraceIdenitifactionCode")),
    change("segy.aux_first", True, bare, of_traces("GroupY")),
    change("segy.gains", 8, bare, of_traces("InstrumentGainConstant")),
    change("segy.aux_gains", 16, bare, of_traces("InstrumentGainConstant")),
    change("segy.water_velocity", 1470, bare, of_traces("WeatheringVelocity")),
    change("segy.job", 25, bare, of_file("Job")),
    change("segy.line", 29, bare, of_file("Line")),
    change("segy.reel", 3, bare, of_file("Reel")),
    change("segy.reel_from_name", [1, 4], bare, of_file("Reel")),
    change("segy.sample_format", 1, bare, effects.samples(RECORDS)),
    change("segy.offset_factor", 100, bare, of_traces("offset")),
    change("segy.record_to_fix", 1, guns, of_traces("SourceY")),
    change("p190", {"receivers": True}, bare, RECEIVER_RECORDS),
    change("p190.receivers", True, bare, RECEIVER_RECORDS),
    change("p190.source_template", "header.txt", bare, effects.lines(f"{FOLDER}/source.190", "H")),
    change("p190.midpoint_template", "header.txt", bare, effects.lines(f"{FOLDER}/cmp1.190", "H")),
    change("p190.catalogue_step", 2, bare, effects.lines(f"{FOLDER}/source_catalogue.txt")),
    change("promax", {"pattern": 3}, bare, PROMAX),
    change("promax.pattern", 2, bare, PROMAX),
    change("promax.static", 1.5, bare, PROMAX),
]
CHANGES = [*SPREAD, *SENSORS, *ERRORS, *LIMITS, *DELIVERABLES]
