"""Datums against Ge0MLib's results, PROJ's registry and the worked examples of EPSG Guidance Note 7-2."""

import pickle
from itertools import product

import numpy as np
import pytest
from pyproj import CRS, Proj, Transformer

from support import read_csv
from towline_formats.errors import InputError
from towline_processing.geodesy import WGS84, Helmert, NavDatums, Projection, moved


def ellipsoid(radius, inverse_flattening):
    return [radius, np.sqrt(2 / inverse_flattening - inverse_flattening**-2)]


def degrees(whole, minutes, seconds):
    return whole + minutes / 60 + seconds / 3600


ELLIPSOID = ellipsoid(6378137, 298.257)
NAV_S = {"EllipParam": ELLIPSOID, "EllipTransParam": [6.102269, -10.161, -5.186, -0.050, 0.0701, 0.0583, 2.0293e-6]}
NAV_P = {"EllipParam": ELLIPSOID, "ProjParam": [0, 121, 0.9999, 250000, 0], "ProjForvFunc": "gNavGeog2ProjUtm"}


def test_ge0mlib_reference(data):
    known, datums = read_csv(data / "reference/datum.csv"), NavDatums(NAV_S, NAV_P)
    expected = [known[name] for name in ("GpsE", "GpsN", "GpsH")]
    np.testing.assert_allclose(datums.convert(known["GpsLat"], known["GpsLon"]), expected, rtol=0, atol=1e-3)
    projection = pickle.loads(pickle.dumps(datums.projection((23, 121))))
    np.testing.assert_allclose(projection.to_grid(known["GpsLat"], known["GpsLon"]), expected[:2], rtol=0, atol=1e-3)


def test_every_pair_of_codes_agrees():
    sensor_grid = {"ProjParam": [23, 120, 1e5, 2e5], "ProjForvFunc": "gNavGeog2ProjLambAz"}
    datums = NavDatums(NAV_S | sensor_grid | {"EllipTransParam": [90, -120, 60, 9, -7, 12, 8e-6]}, NAV_P)
    points = {code: datums.convert(23.5, 120.5, 75.0, source=2, target=code) for code in range(1, 7)}
    geocentric = Transformer.from_pipeline("+proj=cart +a=6378137 +rf=298.257").transform(120.5, 23.5, 75.0)
    np.testing.assert_allclose(points[3], geocentric, rtol=0, atol=1e-6)
    for source, target in product(points, repeat=2):
        found = datums.convert(*points[source], source=source, target=target)
        np.testing.assert_allclose(found[:2], points[target][:2], rtol=0, atol=1e-10 if target in (2, 5) else 1e-5)
        assert found[2] == pytest.approx(points[target][2], abs=1e-3)


@pytest.mark.parametrize(
    ("code", "family", "parameters", "point"),
    [
        (27700, "Utm", [49, -2, 0.9996012717, 400000, -100000], (50.5, 0.5)),
        (3035, "LambAz", [52, 10, 4321000, 3210000], (50, 5)),
        (24200, "LambertConicConf", [18, -77, 1, 250000, 150000, 1], (17.9, -76.9)),
        (2154, "LambertConicConf", [46.5, 3, 49, 44, 700000, 6600000, 2], (48, -4)),
        (3002, "Mercator", [110, 0.997, 3900000, 900000, 1], (-3, 120)),
        (3994, "Mercator", [-41, 100, 0, 0, 2], (-45, 170)),
        (3857, "Mercator", [0, 0, 0, 4], (24, -100)),
        (5042, "PolarStereo", [0, 0.994, 2e6, 2e6, 10], (-83, 44)),
        (5041, "PolarStereo", [0, 0.994, 2e6, 2e6, 11], (83, 44)),
        (3032, "PolarStereo", [-71, 70, 6e6, 6e6, 2], (-75, 120)),
    ],
)
def test_projections_match_the_registry(code, family, parameters, point):
    crs = CRS(code)
    shape = {"EllipParam": ellipsoid(crs.ellipsoid.semi_major_metre, crs.ellipsoid.inverse_flattening)}
    expected = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(*point[::-1])
    datums = NavDatums(shape, shape | {"ProjParam": parameters, "ProjForvFunc": f"gNavGeog2Proj{family}"})
    for found in (datums.convert(*point)[:2], datums.projection(point).to_grid(*point)):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-3)


FOOT = 1200 / 3937
BELGIUM = [90, degrees(4, 21, 24.983), degrees(49, 50, 0), degrees(51, 10, 0), 150000.01, 5400088.44, 4]
MICHIGAN = [degrees(43, 19, 0), -degrees(84, 20, 0), degrees(44, 11, 0), 45.7, 2e6 * FOOT, 0, 1.0000382, 5]
JAMAICA = (degrees(17, 55, 55.8), -degrees(76, 56, 37.26))


@pytest.mark.parametrize(
    ("axes", "family", "parameters", "point", "expected"),
    [
        (
            (6378388, 297),
            "LambertConicConf",
            BELGIUM,
            (degrees(50, 40, 46.461), degrees(5, 48, 26.533)),
            (251763.20, 153034.13),
        ),
        (
            (6378206.4, 294.97870),
            "LambertConicConf",
            MICHIGAN,
            (43.75, -degrees(83, 10, 0)),
            (2308335.75 * FOOT, 160210.48 * FOOT),
        ),
        # The example for 1SP, whose easting of 255966.58 is mirrored about the false easting.
        ((6378206.4, 294.97870), "LambertConicConf", [18, -77, 1, 250000, 150000, 3], JAMAICA, (244033.42, 142493.51)),
        # The example for variant B, less its own northing at the false origin.
        ((6378245, 298.3), "Mercator", [42, 53, 51, 10, 20, 3], (53, 53), (165714.29, 20)),
        (
            (6378388, 297),
            "PolarStereo",
            [-67, 140, 300000, 200000, 3],
            (-degrees(66, 36, 18.82), degrees(140, 4, 17.04)),
            (303169.52, 244055.72),
        ),
    ],
)
def test_variants_that_proj_lacks(axes, family, parameters, point, expected):
    shape = {"EllipParam": ellipsoid(*axes)}
    datums = NavDatums(shape, shape | {"ProjParam": parameters, "ProjForvFunc": f"gNavGeog2Proj{family}"})
    for found in (datums.convert(*point)[:2], datums.projection(point).to_grid(*point)):
        np.testing.assert_allclose(found, expected, rtol=0, atol=0.02)


ED50 = "+x=-89.5 +y=-93.8 +z=-123.1 +rz=-0.156 +s=1.2 +convention=position_vector"


@pytest.mark.parametrize(
    "shift",
    [
        1311,
        "EPSG:1311",
        Helmert((-89.5, -93.8, -123.1), (0, 0, -0.156), 1.2, "position_vector", "wgs84"),
        Helmert((-89.5, -93.8, -123.1), (0, 0, 0.156), 1.2, "coordinate_frame", "wgs84"),
        Helmert((89.5, 93.8, 123.1), (0, 0, 0.156), -1.2, "position_vector"),
        f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +inv +proj=helmert {ED50} "
        "+step +inv +proj=cart +ellps=intl",
    ],
)
def test_each_way_to_pin_a_shift_gives_the_same_grid(shift):
    latitude, longitude = np.array([55.0, 59.0]), np.array([2.0, 4.0])
    on_ed50 = Transformer.from_pipeline("EPSG:1311").transform(latitude, longitude, direction="INVERSE")
    projection = pickle.loads(pickle.dumps(Projection("EPSG:23031", (57, 3), shift)))
    grid = projection.to_grid(latitude, longitude)
    np.testing.assert_allclose(grid, Proj("EPSG:23031")(*on_ed50[::-1]), rtol=0, atol=1e-3)
    np.testing.assert_allclose(projection.to_geographic(*grid), [latitude, longitude], rtol=0, atol=3e-8)
    assert projection.warnings == []


@pytest.mark.parametrize("shift", [8094, Helmert((-168, -60, 320), (0, 0, 0), 0, "position_vector", "wgs84")])
def test_a_datum_in_grads_from_paris(shift):
    expected = Transformer.from_crs(4326, 27572, always_xy=True).transform(-1.0, 46.0)
    np.testing.assert_allclose(Projection("EPSG:27572", (46, -1), shift).to_grid(46, -1), expected, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Projection("EPSG:23031", shift=1314), "to or from ED50"),
        (lambda: Projection("EPSG:23031", shift=4326), "neither a usable EPSG operation"),
        (lambda: Projection("EPSG:23031", shift="+proj=utm +zone=31"), "moves points"),
        (lambda: Helmert((0, 0, 0), (0, 0, 0), 0, "position vector"), "did you mean 'position_vector'"),
        (lambda: NavDatums(NAV_S | {"EllipTransParam": [0] * 6 + [0.54]}, NAV_P), "plain ratio"),
        (lambda: NavDatums(NAV_S | {"EllipTransParams": []}, NAV_P), "did you mean 'EllipTransParam'"),
        (lambda: NavDatums(NAV_S, NAV_P | {"ProjParam": [0, 121]}).projection(), "NavP.ProjParam: Utm needs 5"),
        (lambda: NavDatums(NAV_S, NAV_P).convert(0, 0, source=1), "NavS: ProjParam is missing"),
    ],
)
def test_wrong_datums_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_moved_follows_the_geodesic_everywhere():
    random = np.random.default_rng(0)
    latitude, longitude, azimuth = (random.uniform(-each, each, 50_000) for each in (90, 180, 180))
    longitude[:500], distance = 179.9999, 10 ** random.uniform(-1, 5, 50_000)
    found = moved(latitude, longitude, distance * np.cos(np.radians(azimuth)), distance * np.sin(np.radians(azimuth)))
    assert WGS84.inv(*found[::-1], *WGS84.fwd(longitude, latitude, azimuth, distance)[:2])[2].max() < 1e-4
    assert np.abs(found[1]).max() <= 180


@pytest.mark.parametrize(
    ("crs", "start"), [("EPSG:32631", (56, 5.8)), ("EPSG:3413", (85, 134.9)), ("EPSG:32660", (60, 179.9))]
)
def test_convergence_and_scale_along_a_dense_track(crs, start):
    latitude, longitude = (each + np.linspace(0, 0.2, 5000) for each in start)
    latitude[7] = np.nan
    local, factors = Projection(crs).local(latitude, longitude), Proj(crs).get_factors(longitude, latitude)
    known = ~np.isnan(latitude)
    assert np.abs((local.convergence[known] - factors.meridian_convergence[known] + 180) % 360 - 180).max() < 1e-5
    np.testing.assert_allclose(local.scale, np.where(known, factors.meridional_scale, np.nan), rtol=1e-7)
    projection = Projection(crs)
    for row in range(7, 5000, 100):  # as live fixes come
        alone = projection.local(latitude[row : row + 1], longitude[row : row + 1])
        np.testing.assert_allclose([alone.convergence[0], alone.scale[0]], [local.convergence[row], local.scale[row]])
