import numpy as np
import pytest
from pyproj import Transformer

from support import at
from towline_formats import p190
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing.exports import p190_export
from towline_processing.geodesy import Projection
from towline_processing.survey import load

LATITUDE, LONGITUDE = np.array([56.0, np.nan, 56.01]), np.array([1.0, np.nan, 1.01])
TIMES = at("2025-12-31T23:59:58") + np.arange(3) * np.timedelta64(1, "s")


def track(**more):
    return Table({"GpsTime": TIMES, "GpsLat": LATITUDE, "GpsLon": LONGITUDE} | more)


def headers(path):
    return {line[:5]: line[32:].rstrip() for line in path.read_text().splitlines() if line[0] == "H"}


def test_any_positioned_table(tmp_path):
    path = tmp_path / "A_very_long_line_name.190"
    p190_export.write_table(path, track(GpsKP=[7.0, 8, 9]), Projection("EPSG:32631"), units="MMMMM")
    first, last = (line for line in path.read_text().splitlines() if line[0] != "H")
    east, north = Transformer.from_crs(4326, 32631).transform(56, 1)
    assert first == f"SA_very_long_   1       756.000000N  1.000000E{east:9.1f}{north:9.1f}      365235958 "
    assert (last[19:25], last[70:79], headers(path)["H0200"]) == ("     9", "001000000", "31 DECEMBER 2025")
    assert headers(path)["H1501"] == "   0.0   0.0   0.0 0.000 0.000 0.000 0.0000000"
    with pytest.raises(InputError, match="neither GpsE and GpsN nor GpsLat and GpsLon"):
        p190_export.write_table(path, Table({"Depth": [1.0]}), Projection("EPSG:32631"))


def test_the_shift_of_a_proj_string_is_stated(tmp_path):
    crs = "+proj=utm +zone=31 +ellps=intl +towgs84=-89.5,-93.8,-123.1,0,0,-0.156,-20.489 +type=crs"
    p190_export.write_table(tmp_path / "a.190", track(), Projection(crs))
    assert headers(tmp_path / "a.190")["H1501"] == " -89.5 -93.8-123.1 0.000 0.000-0.156-20.489000"
    assert headers(tmp_path / "a.190")["H1600"] == "  89.5  93.8 123.1 0.000 0.000 0.15620.4890000"


@pytest.mark.parametrize("crs", ["EPSG:23031", "EPSG:27700", "EPSG:28992"])
def test_the_stated_shift_leads_back_to_wgs84(tmp_path, crs):
    near = (52.5, 4.5) if crs == "EPSG:28992" else (56.0, 1.0)
    p190_export.write_table(
        tmp_path / "a.190", Table({"GpsLat": [near[0]], "GpsLon": [near[1]]}), Projection(crs, near)
    )
    content = p190.read(tmp_path / "a.190")
    assert abs(content.positions["GpsLon"][0] - near[1]) > 1e-4
    (line,) = p190.to_polylines(content, wgs84=True)
    assert (line.points["GpsLat"][0], line.points["GpsLon"][0]) == pytest.approx(near, abs=6e-6)


def test_template_of_a_survey(write, tmp_path):
    survey = load(
        write("survey.toml", '[[stream]]\nname = "gps"\nfiles = "a"\n[vessel]\nposition = "gps"\nname = "Skúa"\n')
    )
    template = write(
        "head.txt",
        f"{'H0102VESSEL':32}{{vessel}}\n{'H0200DATE':32}{{date}} TO {{end_date}}\n"
        "H2600{line}: {first_point}-{last_point}",
    )
    points = track(GpsE=[375e3, np.nan, 376e3], GpsN=[6208e3, np.nan, 6209e3])
    p190_export.write(tmp_path / "a.190", points, "L\n1", None, survey, Projection("EPSG:32631"), template)
    assert p190.read(tmp_path / "a.190").headers == [
        ("H0102", "VESSEL", "Skua"),
        ("H0200", "DATE", "31 DECEMBER 2025 TO 01 JANUARY 2026"),
        ("H2600", "L_1: 1-3", ""),
    ]
