"""The public streamer geometry, against triangles and circles, and against the stage."""

import numpy as np
import pytest

from straight_streamer import BIRDS, DISTANCES, SCALE, StraightStreamer
from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table
from towline_processing.streamer.positioning import position_channels

SECONDS = np.arange(0, 60, 3)
FOOT = 0.3048


def times(seconds):
    return np.datetime64("2026-03-01T10:00:00") + seconds


def sailing_north(**columns):
    """At 2 m/s. Each column is the same at every shot."""
    shots = Table({"GpsTime": times(SECONDS), "StTpGpsE": 0.0 * SECONDS, "StTpGpsN": 2.0 * SECONDS})
    for name, values in columns.items():
        shots[name] = np.repeat([values], len(SECONDS), axis=0)
    return shots


def from_tow_point(geometry):
    """East + 1j north of each channel at the last shot."""
    shots, channels = geometry.shots, geometry.channels
    return channels["ChGpsE"][-1] - shots["StTpGpsE"][-1] + 1j * (channels["ChGpsN"][-1] - shots["StTpGpsN"][-1])


def test_a_straight_feathered_streamer_in_feet():
    shots = sailing_north(BirdHeading=[10.0, 10.0])
    shots["GunGpsE"], shots["GunGpsN"] = shots["StTpGpsE"] + 30, shots["StTpGpsN"]
    found = position_channels(shots, [100, 300], bird_distances=[50, 250], scale=1 / FOOT)
    expected = np.array([100, 300]) / FOOT * -(np.sin(np.radians(10)) + 1j * np.cos(np.radians(10)))
    assert from_tow_point(found) == pytest.approx(expected)
    assert found.channels["ChOffset"][-1] == pytest.approx(abs(expected - 30))
    assert found.channels["CmpGpsE"][-1] == pytest.approx((expected.real + 30) / 2)
    assert (found.shots["StHead"][0], found.shots["Feather"][0]) == pytest.approx((10, -10))
    assert "Feather" not in shots


def test_birds_on_an_arc_put_the_channels_on_its_circle():
    radius, birds, channels = 2000, np.array([0.0, 250, 500]), np.array([125.0, 500])
    found = position_channels(sailing_north(BirdHeading=np.degrees(birds / radius)), channels, bird_distances=birds)
    angles = channels / radius
    assert from_tow_point(found) == pytest.approx(radius * (np.cos(angles) - 1 - 1j * np.sin(angles)), abs=0.01)


def test_the_lead_in_is_the_long_side_of_a_triangle():
    found = position_channels(sailing_north(), [50, 100], depth=20, height=10)
    assert from_tow_point(found) == pytest.approx([-40j, -90j])
    assert np.isnan(found.channels["ChOffset"]).all()


def test_depths_come_from_birds_and_sensors_together():
    shots = sailing_north(BirdDepth=[2.0], StDepth=[6.0])
    found = position_channels(shots, [100, 150, 300], bird_distances=[100], depth_distances=[300], depth=9)
    assert found.channels["ChDepth"][0] == pytest.approx([2, 3, 6])


def test_the_buoy_turns_and_stretches_the_streamer():
    shots, way = sailing_north(BirdHeading=[0.0]), -(np.sin(np.radians(3)) + 1j * np.cos(np.radians(3)))
    shots["StBuoyGpsE"], shots["StBuoyGpsN"] = shots["StTpGpsE"] + 404 * way.real, shots["StTpGpsN"] + 404 * way.imag
    with pytest.warns(InputWarning, match=r"turns the birds' headings by \+3.0°"):
        found = position_channels(shots, [200], bird_distances=[100], buoy_distance=400)
    assert from_tow_point(found) == pytest.approx([202 * way])
    assert (found.turn, found.stretch) == pytest.approx((3, 0.01))


def test_without_birds_the_streamer_follows_the_track_round_a_corner():
    seconds = np.arange(-600, 61)
    track = Table(
        {"GpsTime": times(seconds), "GpsE": 2.0 * np.minimum(seconds + 100, 0), "GpsN": 2.0 * seconds.clip(-100)}
    )
    head, near, far = from_tow_point(position_channels(sailing_north(), [100, 500, 700], track=track))
    assert (head, far - near) == pytest.approx((-100j, -200), abs=0.01)


def test_a_stuck_compass_is_left_out():
    shots = sailing_north(BirdHeading=[0.0, 0, 20, 0, 0, 0])
    with pytest.warns(InputWarning, match="compass of bird 3"):
        found = position_channels(shots, [600], bird_distances=np.arange(100, 601, 100))
    assert from_tow_point(found) == pytest.approx([-600j])
    assert shots["BirdHeading"][0, 2] == 20


def test_it_gives_what_the_stage_gives(tmp_path):
    settings = "depth = 5\ntow_point = { forward = -10, up = 2 }"
    processed = StraightStreamer(tmp_path).solve(settings, "cable = 30", 'north = "grid"', headings=(2, 4, 7))
    shots = processed.shots.select(["Fix", "GpsTime", "StTpGpsE", "StTpGpsN", "GunGpsE", "GunGpsN"])
    shots["BirdHeading"] = np.tile([2.0, 4, 7], (len(shots), 1))
    found = position_channels(shots, DISTANCES, bird_distances=BIRDS, depth=5, height=2, scale=SCALE)
    for name in ("ChGpsE", "ChGpsN", "CmpGpsE", "CmpGpsN", "ChOffset", "ChDepth"):
        assert found.channels[name] == pytest.approx(processed.channels[name], abs=1e-4)
    assert found.shots["Feather"] == pytest.approx(processed.shots["Feather"], abs=0.01)


@pytest.mark.parametrize(
    ("shots", "options", "text"),
    [
        (sailing_north(BirdHeading=[0.0, 0.0]), {"bird_distances": [50]}, "2 channels, but `bird_distances` has 1"),
        (sailing_north(), {"bird_distances": [50]}, "the shots: the table has no column 'BirdHeading'"),
        (sailing_north(StBuoyGpsE=0.0, StBuoyGpsN=0.0), {}, "give its `buoy_distance`"),
        (sailing_north(), {"buoy_distance": 90}, "ahead of the last channel"),
        (sailing_north(), {"depth": -3}, "below the surface"),
        (sailing_north().take([1, 0]), {}, "GpsTime goes back at row 1"),
        (sailing_north(StTpGpsN=0.0), {}, "the vessel does not move"),
    ],
)
def test_mistakes_are_named(shots, options, text):
    with pytest.raises(InputError, match=text):
        position_channels(shots, [100], **options)
