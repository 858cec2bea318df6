"""GDAL's own programs, as an independent reader of what goes into a GIS."""

import csv
import io
import json
import re
import shutil
import subprocess
from typing import NamedTuple

import pytest
from pyproj import CRS

needs_gdal = pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs ogrinfo and gdalinfo, from gdal-bin")


class Layer(NamedTuple):
    geometry: str
    count: int
    epsg: int | None


def run(*words, quiet=True):
    done = subprocess.run(list(map(str, words)), capture_output=True, encoding="utf-8", check=True)
    assert not (quiet and done.stderr), done.stderr
    return done.stdout


def layers(path):
    """What `ogrinfo` says of each. A file without a CRS gives None."""
    found = {}
    for part in run("ogrinfo", "-ro", "-so", "-al", path).split("\nLayer name: ")[1:]:
        wkt = re.search(r"Layer SRS WKT:\n(.*?)\n(?!\s)", part + "\n", re.DOTALL)[1]
        epsg = None if wkt == "(unknown)" else CRS(wkt).to_epsg()
        geometry, count = (
            re.search(rf"^{title}: (.*)", part, re.MULTILINE)[1] for title in ("Geometry", "Feature Count")
        )
        found[part.partition("\n")[0]] = Layer(geometry, int(count), epsg)
    return found


def features(path, *layer, quiet=True):
    """Each one's attributes as text, and its shape under `WKT`."""
    text = run("ogr2ogr", "-f", "CSV", "-lco", "GEOMETRY=AS_WKT", "/vsistdout/", path, *layer, quiet=quiet)
    return list(csv.DictReader(io.StringIO(text)))


def raster(path):
    """What `gdalinfo` says, with `epsg` added."""
    facts = json.loads(run("gdalinfo", "-json", path))
    return facts | {"epsg": CRS(facts["coordinateSystem"]["wkt"]).to_epsg()}


def assert_all_are_read(output, epsg):
    """Every GIS file under the folder has its CRS, and GDAL finds no fault. Returns the counts of the vector files."""
    counts = {}
    for path in sorted(output.rglob("*")):
        if path.suffix == ".tif":
            assert raster(path)["epsg"] == epsg, path
        elif path.suffix in (".gpkg", ".shp", ".geojson", ".kml", ".dxf"):
            found = layers(path)
            wanted = {".geojson": 4326, ".kml": 4326, ".dxf": None}.get(path.suffix, epsg)
            assert {each.epsg for each in found.values()} == {wanted}, path
            counts[path.relative_to(output).as_posix()] = sum(each.count for each in found.values())
    return counts
