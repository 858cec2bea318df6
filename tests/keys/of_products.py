"""Cleaning, tide, map layers and tables."""

from keys.harness import Change
from keys.ship_worlds import rolling, sounding, towing, two_receivers

_DEPTHS = {"clean": [{"stream": "sounder", "column": "WaterDepth"}]}
_BIASED = {"clean": [{"stream": "mru", "column": "GpsHeading", "bias": 2}]}
_TIDE = {"tide.file": "tide.txt"}
_SEABED = {"layer": [{"name": "seabed", "kind": "xyz", "files": "seabed.xyz", "column": "Seabed"}]}
_PIPE = {"layer": [{"name": "pipe", "kind": "pipeline", "files": "pipe.txt", "column": "OffPipe"}]}
_ROUTES = {"layer": [{"name": "routes", "kind": "shapes", "files": "routes.txt", "column": "OffRoute"}]}
_TABLE = {"table": [{"name": "joined", "stream": "gyro", "column": "GpsHeading", "add": [{"object": "vessel"}]}]}
_ADDED = {
    "table": [{"name": "joined", "stream": "gps", "column": "GpsLat"}],
    "table.joined.add": [{"stream": "mru", "column": "GpsHeading"}],
}


def _positions(fault):
    return {"stream.gps.files": f"faults/{fault}.txt", "clean": [{"stream": "gps", "column": "Position"}]}


CHANGES = [
    Change("Clean.stream", rolling, {"clean.0.stream": "gyro"}, _BIASED),
    Change("Clean.column", rolling, {"clean.0.column": "MotionRoll"}, _BIASED),
    Change("Clean.derepeat", two_receivers, {"clean.0.derepeat": True}, _positions("repeat")),
    Change(
        "Clean.quality", two_receivers, {"clean.0.quality": True}, _positions("estimate") | {"judge.off": ["status"]}
    ),
    Change("Clean.min", sounding, {"clean.0.min": 30.2}, _DEPTHS),
    Change("Clean.max", sounding, {"clean.0.max": 40}, _DEPTHS),
    Change("Clean.despike", sounding, {"clean.0.despike": True}, _DEPTHS),
    Change("Clean.threshold", sounding, {"clean.0.threshold": 1000}, _DEPTHS | {"clean.0.despike": True}),
    Change("Clean.smooth", sounding, {"clean.0.smooth": 7}, _DEPTHS),
    Change("Clean.scale", sounding, {"clean.0.scale": 1.02}, _DEPTHS),
    Change("Clean.bias", sounding, {"clean.0.bias": 1.5}, _DEPTHS),
    Change("Tide.file", sounding, {"tide.file": "other-tide.txt"}, _TIDE),
    Change("Tide.map", sounding, {"tide.map.columns.Tide": 3}, {"tide.file": "other-tide.txt"}),
    Change("Tide.correct", sounding, {"tide.correct": "Seabed"}, _TIDE | _SEABED),
    Change("Tide.max_gap", sounding, {"tide.max_gap": 600}, _TIDE),
    Change("Layer.name", sounding, {"layer.pipe.name": "export"}, _PIPE),
    Change("Layer.kind", sounding, {"layer.seabed.kind": "pipeline"}, _SEABED),
    Change("Layer.files", sounding, {"layer.pipe.files": "other-pipe.txt"}, _PIPE),
    Change("Layer.step", sounding, {"layer.seabed.step": 20}, _SEABED),
    Change("Layer.columns", sounding, {"layer.pipe.columns": {"GpsE": 2, "GpsN": 1}}, _PIPE),
    Change("Layer.column", sounding, {"layer.pipe.column": None}, _PIPE),
    Change("Layer.crs", sounding, {"layer.pipe.crs": "EPSG:23031"}, _PIPE),
    Change("Layer.select", sounding, {"layer.routes.select": {"name": "far"}}, _ROUTES),
    Change("SensorTable.name", rolling, {"table.joined.name": "headings"}, _TABLE),
    Change("SensorTable.stream", rolling, {"table.joined.stream": "mru"}, _TABLE),
    Change(
        "SensorTable.column", towing, {"table.joined.column": "WaterDepth"}, _TABLE | {"table.joined.stream": "bridge"}
    ),
    Change("SensorTable.add", rolling, {"table.joined.add": []}, _TABLE),
    Change("Addition.object", rolling, {"table.joined.add.0.object": "pole"}, _TABLE),
    Change("Addition.stream", rolling, {"table.joined.add.0.stream": "gyro"}, _ADDED),
    Change("Addition.column", rolling, {"table.joined.add.0.column": "MotionRoll"}, _ADDED),
    Change("Addition.prefix", rolling, {"table.joined.add.0.prefix": "Ship"}, _TABLE),
]
