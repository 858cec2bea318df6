"""The keys of `[[subbottom]]`, on two lines that cross on a slope. One is 1.5 m too deep, and both hold their fixes."""

import numpy as np

from bridge import EAST, NORTH
from keys.harness import Change
from keys.seismic_effects import column, lines, names
from keys.seismic_files import stamps, write_rows
from towline_formats import segy

SURVEY = """
[project]
crs = "EPSG:32631"
[[recording]]
name = "sbp"
files = "*.sgy"
chain = "main"
[[chain]]
name = "main"
steps = [{ step = "horizons", file = "{name}.csv" }]
[[subbottom]]
recording = "sbp"
cell = 2
"""
OTHER = '[[recording]]\nname = "other"\nfiles = "a.sgy"\nchain = "main"\n'


def crossing_lines(folder):
    along = np.arange(41) // 2 * 2 - 20
    for name, places, seabed in (("a", along + 1j, (16, 20)), ("b", 1 + along * 1j, (20, 20))):
        headers = stamps(np.arange(41.0)) | segy.coordinate_fields(EAST + places.real, NORTH + places.imag, scalar=-100)
        segy.write(folder / f"{name}.sgy", segy.new(np.ones((41, 30)), 1000, headers))
        rows = [
            f"{horizon},{trace},{time + below}"
            for horizon, below in (("seabed", 0), ("clay", 4))
            for trace, time in zip((0, 40), seabed, strict=True)
        ]
        write_rows(folder / f"{name}.csv", ["Horizon,Trace,TwoWayTime", *rows])
    (path := folder / "survey.toml").write_text(SURVEY + OTHER)
    return path


def change(key, value, effect):
    return Change(f"subbottom.Subbottom.{key}", crossing_lines, {f"subbottom.0.{key}": value}, effect=effect)


DEPTHS = column("subbottom/sbp/horizons.csv", "Depth")
VERDICTS = column("subbottom/sbp/misties.csv", "Verdict")
GRID = lines("subbottom/sbp/seabed.tif")

CHANGES = [
    change("recording", "other", names("subbottom/*/horizons.csv")),
    change("water", 1450, DEPTHS),
    change("sediment", 1800, DEPTHS),
    change("adjust", True, DEPTHS),
    change("max_mistie", 2, VERDICTS),
    change("position_error", 10, VERDICTS),
    change("isopachs", [["clay", "seabed"]], names("subbottom/sbp/*.tif")),
    change("cell", 4, GRID),
    change("blanking", 3, GRID),
    change("contours", 1, lines("subbottom/sbp/seabed.contours.geojson")),
    change("title", "Harbour", lines("subbottom/sbp/seabed.png")),
    change("nav_smooth", 0, column("subbottom/sbp/horizons.csv", "GpsE")),
]
