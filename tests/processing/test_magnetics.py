"""Magnetic arithmetic against closed forms, and the picking window."""

from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import ppigrf
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.magnetics import picks
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.magnetics import corrections, models, normal, sensors, targets
from towline_processing.magnetics.picking import Picker
from towline_processing.magnetics.profile import Base, reduce
from towline_processing.magnetics.settings import Coefficients, Magnetics, Magnetometer, NormalField, Sensor
from towline_processing.navigation.levelling import level
from towline_processing.survey import Survey

START = np.datetime64("2026-03-01", "ns")
GRID = Projection("EPSG:32631")
EARTH = models.vector(50_000, 0, 60)
SETTINGS = Magnetics(normal=NormalField(50_000, 0, 60))
ONE = Magnetometer("mag")


def instants(seconds):
    return START + np.rint(np.asarray(seconds) * 1e9).astype("timedelta64[ns]")


def run_north(anomaly, east=0.0, magnetometer=ONE, base=None, step=0.25, altitude=4.0):
    """600 m along the zone's middle, 10 m down. `anomaly` takes points north, east and down from the start."""
    north = np.arange(0, 600, step)
    at, rng = instants(north / 2 + 1000 * abs(east)), np.random.default_rng(int(abs(east)))
    track = Table({"GpsTime": at, "GpsE": np.full(len(at), 5e5 + east * 0.9996), "GpsN": 6e6 + north * 0.9996})
    places = [
        np.column_stack([north + each.forward, north * 0 + east + each.starboard, north * 0 + 10 - each.up])
        for each in magnetometer.frame
    ]
    field = np.column_stack([50_000 + anomaly(each) + rng.normal(0, 0.05, len(at)) for each in places])
    track["Depth"], track["Altitude"] = np.full(len(at), 10.0), np.full(len(at), altitude)
    frame = sensors.frame_at(track, at, GRID, 60)
    return reduce(
        Table({"GpsTime": at, "MagAbsT": field}), np.arange(len(at)), frame, magnetometer, SETTINGS, base, GRID
    )


def dipoles(*bodies):
    """Each is a place and a size in nT m³, along the Earth's field."""
    return lambda at: models.total_anomaly(sum(models.dipole(at, p, EARTH * m / 50_000) for p, m in bodies), EARTH)


def found_on(profiles, marks=(), settings=SETTINGS):
    sources = [targets.Source(f"L{number}", "mag", profile) for number, (profile, _) in enumerate(profiles)]
    table = targets.find(sources, Table.concat(each.profile.summary for each in sources), settings, marks).table
    table["Place"] = np.column_stack([(table["GpsN"] - 6e6) / 0.9996, (table["GpsE"] - 5e5) / 0.9996, table["Depth"]])
    return table.take(np.argsort(table["GpsN"]))


def test_dipole_check_values():
    field = models.dipole([[0, 0, 0], [3, 0, 0], [0, 3, 0]], [0, 0, 4], models.vector(1000, 0, 60))
    expected = np.array([[-7.8125, 0, 27.0633], [-9.6566, 0, 0.6139], [-4.0000, -9.9766, 6.3739]])
    assert field == pytest.approx(expected, abs=5e-5)
    assert models.total_anomaly(field, EARTH) == pytest.approx([19.5354, -4.2959, 3.5214], abs=5e-5)


def test_a_cylinder_is_a_row_of_dipoles():
    moment, start, way = models.vector(300, -10, 61), np.array([1.0, 2, 5]), np.array([0.6, 0.8, 0])
    points, places = np.array([[0.0, 0, 0], [7, -3, 1]]), np.arange(-2000, 2000, 0.5)[:, None, None]
    summed = models.dipole(points, start + places * way, moment * 0.5).sum(axis=0)
    assert models.cylinder(points, start, start + 9 * way, moment) == pytest.approx(summed, abs=2e-4)


def test_induced_moments():
    assert models.pipe_moment(0.60, 0.58, 100, 51_872) == pytest.approx(30_604, abs=0.5)
    # Susceptibility times H times volume, in A m².
    volume_times_h = 4 / 3 * np.pi * 0.2**3 * 50_000e-9 / (4e-7 * np.pi)
    assert models.sphere_moment(0.2, 0.01, 50_000) == pytest.approx(100 * 0.01 * volume_times_h)
    assert models.sphere_moment(0.2, 1e9, 50_000, demagnetised=True) == pytest.approx(100 * 3 * volume_times_h)


def test_coefficients_and_the_third_value():
    depth, altimeter = Coefficients(0.064255, -2.55), Coefficients(0.010, -1.55)
    frame = [Sensor(depth=depth, altimeter=altimeter), Sensor(altimeter=altimeter), Sensor(depth=depth), Sensor()]
    counts = {"DepthCounts": [[139.0, 659, 139, 139]], "AltitudeCounts": [[659, np.nan, np.nan, np.nan]]}
    depths, altitudes, remarks = sensors.in_metres(
        Table({"MagAbsT": [[5e4] * 4], **counts}), Magnetometer("m", sensors=frame)
    )
    assert depths[0] == pytest.approx([6.381, np.nan, 6.381, np.nan], abs=5e-4, nan_ok=True)
    assert altitudes[0] == pytest.approx([5.04, 5.04, np.nan, np.nan], nan_ok=True)
    assert remarks == ["sensor 3 sends counts that are not used, for want of `depth` coefficients"]
    pair = Table({"MagAbsT": [[5e4] * 2], "DepthCounts": [[139.0] * 2], "AltitudeCounts": [[659.0] * 2]})
    assert sensors.in_metres(pair, Magnetometer("m", sensors=frame[3:] * 2))[2] == [
        "sensors 0, 1 send counts that are not used, for want of `depth` and `altimeter` coefficients"
    ]


def test_spikes_and_weak_signal_are_flagged_for_their_own_sensor():
    rows = np.arange(400)
    field = 50_000 + np.random.default_rng(1).normal(0, 0.05, (400, 2)) + 300 / (1 + ((rows - 200) / 15) ** 2)[:, None]
    signal, truth = np.full((400, 2), 1200.0), field.copy()
    field[50, 0], field[100, 1], signal[100, 1], field[300, 1] = 50_040, 49_000, 120, 0
    table = Table({"GpsTime": instants(rows / 10), "MagAbsT": field, "MagPrecSignal": signal}, {"Message": "G882"})
    clean = sensors.screened(table, Magnetometer("m", sensors=[Sensor(), Sensor(up=1)]))
    assert np.argwhere(clean["MagAbsTQMask"]).tolist() == [[50, 0], [100, 1], [300, 1]]
    assert clean["MagAbsT"] == pytest.approx(truth, abs=0.3)
    assert sensors.noise(sensors.fourth_difference(field)) == pytest.approx([0.05, 0.05], rel=0.2)
    with pytest.raises(InputError, match="of 2 sensors"):
        sensors.screened(table, ONE)


def test_sensors_turn_with_the_frame():
    frame = Table({"GpsE": [100.0], "GpsN": [200.0], "Head": [90.0], "Scale": [1 / 0.3048], "Depth": [30.0]})
    rig = Magnetometer("m", sensors=[Sensor(starboard=0.3048), Sensor(forward=-0.6096, up=0.5)])
    placed = sensors.placed(frame, rig, np.array([[12.0, np.nan]]), np.array([[np.nan, 4.0]]))
    assert np.vstack([*placed.values()]) == pytest.approx(np.array([[100, 98], [199, 200], [12, 11.5], [3.5, 4]]))


def test_gradients_of_a_plane_field():
    frame = [Sensor(starboard=-1), Sensor(starboard=1), Sensor(up=1)]
    along, offsets = np.arange(20.0), [(each.forward, each.starboard, each.up) for each in frame]
    values = np.column_stack([0.1 * along + 0.2 * each.starboard - 0.2 * each.up for each in frame])
    found = {name: each[7].tolist() for name, each in corrections.gradients(values, offsets, along).items()}
    assert found.pop("MagGradient") == pytest.approx([0.2, -0.4 / 2**0.5])
    assert found == pytest.approx({"MagGradAlong": 0.1, "MagGradAcross": 0.2, "MagGradUp": -0.2, "MagGradTotal": 0.3})


def test_igrf_between_its_nodes_and_across_the_date_line():
    latitude, longitude = np.array([-16.012, -16.5, np.nan, -17.031]), np.array([179.93, 179.999, 0, -179.871])
    field = normal.igrf(latitude, longitude, instants(np.array([0, 1, 2, 3]) * 86_400), depth=[0, 100, 0, 0])
    for row, depth in ((1, 0.1), (3, 0.0)):
        east, north, up = np.ravel(ppigrf.igrf(longitude[row], latitude[row], -depth, datetime(2026, 3, 1 + row)))
        assert field[row] == pytest.approx([north, east, -up], abs=0.25 if depth else 0.02)
    assert np.isnan(field[2]).all()


def test_igrf_over_many_years():
    dates = [datetime(2009, 7, 1), datetime(2015, 2, 1), datetime(2021, 1, 1)]
    east, north, up = np.reshape(ppigrf.igrf(5.61, 56.02, 0, dates), (3, -1))
    assert normal.igrf(56.02, 5.61, dates) == pytest.approx(np.column_stack([north, east, -up]), abs=0.05)


def test_diurnal_and_heading_are_taken_out_and_a_gap_stays_a_gap():
    seconds = np.arange(0, 201, 10.0)
    base = Base(Table({"GpsTime": instants(seconds), "MagAbsT": 48_000 + seconds / 20}), 48_000)
    rig = Magnetometer("m", sensors=[Sensor(heading_error=[(0, 2.0), (180, -2.0)])])
    (readings, _), remarks = run_north(lambda at: 2 + 7 + at[:, 0] / 40, magnetometer=rig, base=base)
    assert readings["MagResidual"][:1600] == pytest.approx(7, abs=0.25)
    assert np.isnan(readings["MagResidual"][1800:]).all()
    assert np.isfinite(readings["MagAnomaly"]).all()
    assert "base station does not cover" in remarks[0]


def test_the_background_is_not_drawn_aside_by_a_large_anomaly():
    along = np.arange(0, 600, 0.25)
    geology = 10 * np.sin(along / 150)
    anomaly = dipoles(([300, 0, 14], 20_000))(np.column_stack([along, along * 0, along * 0 + 10]))
    noisy = geology + anomaly + np.random.default_rng(1).normal(0, 0.05, len(along))
    assert np.abs(corrections.background_curve(noisy, along, 60) - geology).max() < 0.03 * anomaly.max()


def test_levelling_finds_the_planted_errors_despite_a_bad_crossing():
    along, errors = np.arange(0, 100.1, 2), np.array([3.0, -1, 0.5, 2, -2, -2.5, 40])
    tracks = [(along * 0 + e, along) for e in (10, 50, 91)] + [(along, along * 0 + n) for n in (20, 55, 80, 500)]
    lines = [
        Table({"GpsE": e, "GpsN": n, "MagResidual": 0.1 * e - 0.2 * n + error, "Slope": along * 0})
        for (e, n), error in zip(tracks, errors, strict=True)
    ]
    lines[0]["MagResidual"][8:13] += 25
    lines[0]["Slope"][8:13] = 10
    shifts, crossings, *_ = level(lines, "MagResidual", method="least-squares")
    assert len(crossings) == 9
    assert shifts == pytest.approx([*-errors[:6], 0], abs=0.01)


@pytest.mark.parametrize("ties", [[20], [20, 80]])
@pytest.mark.parametrize(("slope", "misfit", "shift"), [(10, 30, 0), (0.01, 30, -30), (2, 300, -300)])
def test_crossings_in_a_steep_gradient_shift_a_line_only_if_they_cannot_be_the_cause(ties, slope, misfit, shift):
    along, errors = np.arange(0, 100.1, 2), [0.5, -1, 0.5, 0, 0][: 3 + len(ties)]
    tracks = [(along * 0 + e, along) for e in (11, 31, 51, 91)] + [(along, along * 0 + n + 1) for n in ties]
    lines = [
        Table({"GpsE": e, "GpsN": n, "MagResidual": along * 0 + error, "Slope": along * 0})
        for (e, n), error in zip(tracks, [misfit, *errors], strict=True)
    ]
    lines[0]["Slope"][:] = slope
    shifts = level(lines, "MagResidual", method="least-squares").shifts
    assert shifts[0] - shifts[-1] == pytest.approx(shift, abs=1)
    assert shifts[1:] - shifts[-1] == pytest.approx(-np.array(errors), abs=0.05)


def test_one_sensor_on_three_lines_parts_neighbours_and_merges_each():
    bodies = ([200, 3, 15], 30_000), ([215, 1, 14.5], 300), ([400, 8, 14.2], 100), ([596, 5, 14.5], 1000)
    found = found_on([run_north(dipoles(*bodies), east) for east in (0, 5, 10)])
    assert found["Place"] == pytest.approx(np.array([place for place, _ in bodies]), abs=0.4)
    assert found["MagMoment"] == pytest.approx([300, 3, 1, 10], rel=0.2)
    assert found["MagMomentInclination"][0] == pytest.approx(60, abs=3)
    assert (found["Lines"][0], found["MagBurial"][0]) == ("L1; L0; L2", pytest.approx(1, abs=0.1))


@pytest.mark.parametrize("north", [200, 200.1, 200.37])
def test_averaging_a_strong_anomaly_does_not_move_its_weak_neighbour(north):
    bodies = ([north, 3, 15], 30_000), ([215, 1, 14.5], 300)
    found = found_on([run_north(dipoles(*bodies), east) for east in (0, 5, 10)])
    assert found["Place"] == pytest.approx(np.array([place for place, _ in bodies]), abs=0.15)
    assert found["MagMoment"] == pytest.approx([300, 3], rel=0.07)


def test_a_weak_body_is_not_taken_for_a_flaw_of_its_strong_neighbour():
    bodies = ([300, 0, 14.5], 3000), ([322, 1.5, 15.7], 45)
    found = found_on([run_north(dipoles(*bodies), east) for east in (0, 5)])
    assert found["Place"] == pytest.approx(np.array([place for place, _ in bodies]), abs=1)


@pytest.mark.parametrize(("lag", "least", "most"), [(0, 0, 0.15), (1.5, 0.5, 2)])
def test_the_stated_error_follows_how_far_the_lines_disagree(lag, least, most):
    field = dipoles(([200, 2, 15], 3000), ([400, 3, 15], 3000))
    found = found_on(
        [run_north(lambda at, by=by: field(at + np.array([by, 0, 0])), east) for east, by in ((0, lag), (5, -lag))]
    )
    assert found["Place"] == pytest.approx(np.array([[200, 2, 15], [400, 3, 15]]), abs=0.3)
    assert ((least < found["MagErrPosition"]) & (found["MagErrPosition"] < most)).all()


def test_one_sensor_on_one_line_admits_that_the_side_is_unknown():
    moment = models.vector(3000, -60, 50)
    found = found_on([run_north(lambda at: models.total_anomaly(models.dipole(at, [300, 4, 15], moment), EARTH))])
    ((north, east, _),) = found["Place"]
    assert north == pytest.approx(300, abs=0.5) and abs(east - 4) < 2.5 * found["MagErrPosition"][0] < 20


def test_a_longitudinal_gradiometer_high_above_a_wreck():
    rig = Magnetometer("m", sensors=[Sensor(), Sensor(forward=-30)])
    found = found_on([run_north(dipoles(([300, 0, 40], 1e6)), magnetometer=rig, step=2, altitude=30)])
    ((north, east, depth),) = found["Place"]
    assert (north, depth) == pytest.approx((300, 40), abs=1)
    assert abs(east) < found["MagErrPosition"][0] < 20  # one line hardly tells the side, and the list says so


def test_a_pipeline_is_listed_where_it_is_crossed():
    moment = EARTH / 50_000 * 500
    found = found_on(
        [run_north(lambda at: models.total_anomaly(models.cylinder(at, [300, 0, 15], [300, 9, 15], moment), EARTH))]
    )
    assert found["Place"][found["MagAmplitude"].argmax(), 0] == pytest.approx(300, abs=1)
    assert np.abs(found["Place"][:, 0] - 300).max() < 10  # no dipole fits it, so it may take a second


def test_picks_name_add_and_reject_targets():
    profiles = [run_north(dipoles(([100, 0, 14], 500), ([300, 0, 14], 500), ([500, 0, 14], 30)))]

    def mark(north, *rest):
        return picks.Pick("L0", *instants([north / 2 - 4, north / 2 + 4]).view(np.int64).tolist(), *rest)

    marks = [mark(100, "pick", "7", "anchor"), mark(300, "reject"), mark(500, "pick", "8")]
    found = found_on(profiles, marks, Magnetics(normal=SETTINGS.normal, threshold=30))
    assert found["Place"][:, 0] == pytest.approx([100, 500], abs=1)
    assert (found["Number"].tolist(), found["Comment"][0], found["Origin"][1]) == (["7", "8"], "anchor", "picked")


def test_the_picking_window(tmp_path, capsys):
    plt.switch_backend("agg")
    rows, path = np.arange(100), tmp_path / "magnetic-picks.csv"
    readings = Table({"GpsTime": instants(rows), "MagAlong": 2.0 * rows, "GpsE": rows * 0.0, "GpsN": 2.0 * rows})
    readings["MagAnomaly"], readings["MagAbsTQMask"] = rows / 10, np.isin(rows, [30, 31]) * np.uint32(Flag.SPIKE)
    picker = Picker(
        readings, readings.take([70]), "L1", "mag", Survey(path=tmp_path / "survey.toml"), "MagAnomaly", 127
    )
    canvas = picker.figure.canvas

    def act(first, second, key):
        for along in (first, second):
            event = MouseEvent("button_press_event", canvas, *picker.axes.transData.transform((along, 5)), 1)
            canvas.callbacks.process(event.name, event)
        canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, key))
        return [
            ((each.start - int(START.astype(int))) / 1e9, (each.end - each.start) / 1e9, *each[3:])
            for each in picks.read(path)
        ]

    canvas.draw()
    canvas.draw = canvas.draw_idle = lambda: None
    picker.comment.set_val("wreck?")
    first = (10, 19, "pick", "1", "wreck?", "mag")
    assert act(60.2, 20.4, "a") == [first]  # the nearest sample is hidden
    assert capsys.readouterr().out.splitlines()[0] == "L1\t0\t29\t58.000\t2.900\t0.000\t58.000"
    assert act(100, 120, "x") == [first, (50, 10, "reject", "", "", "mag")]
    assert act(110, 150, "d") == [first]
    assert len(act(0, 2, "u")) == 2
    assert picker.number.text == "2"
    plt.close("all")


def test_gaps_and_a_stuck_sensor_are_remarked_on():
    tenths = np.r_[0:400, 699:900]
    field = 50_000 + np.random.default_rng(0).normal(0, 0.05, (len(tenths), 2))
    field[100:350, 1] = 50_000
    readings = Table({"GpsTime": (tenths * 10**8).astype("datetime64[ns]"), "MagAbsT": field})
    *gaps, stuck = sensors.lapses(readings, 0, 100 * 10**9, 5)
    assert gaps == [f"sensor {number} has no good reading for 40 s of this line" for number in (0, 1)]
    assert stuck.startswith("sensor 1 repeats one value 250 times from 1970-01-01T00:00:10")
