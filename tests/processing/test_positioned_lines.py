"""Lines and ties from columns, turns and gaps."""

import numpy as np
import pytest

from towline_formats.table import Table
from towline_processing.magnetics import line_splitting, positioned_lines


def lawn_mower(length, spacing, step, lines=4):
    """The track with its half-circle turns, and for each point its line, or -1 in a turn."""
    along, arc = np.arange(0, length, step), np.arange(0, np.pi, 2 * step / spacing)
    places, numbers = [], []
    for line in range(lines):
        way = 1 - 2 * (line % 2)
        straight = line * spacing + 1j * (along if way > 0 else length - along)
        turn = (line + 0.5 - np.cos(arc) / 2) * spacing + 1j * (length * (way > 0) + way * np.sin(arc) * spacing / 2)
        places += [straight, turn]
        numbers += [np.full(len(straight), line), np.full(len(turn), -1)]
    return np.concatenate(places[:-1]), np.concatenate(numbers[:-1])


def lines_of(places, **columns):
    table = Table({"GpsTime": np.arange(len(places)).astype("datetime64[s]"), **columns})
    return positioned_lines.lines_of(table, places, "file")


@pytest.mark.parametrize(
    ("length", "spacing", "step", "noise"),
    [(30, 1, 0.005, 0.02), (800, 10, 0.2, 0.5), (300, 150, 1, 1), (40_000, 1000, 400, 20)],
    ids=["drone", "boat", "wide turns", "aeroplane"],
)
def test_a_track_is_cut_in_its_turns_at_any_scale(length, spacing, step, noise):
    places, numbers = lawn_mower(length, spacing, step)
    wander = noise * np.sin(np.arange(len(places)) * step * 37 / length)
    starts = line_splitting.gaps_and_turns((places + wander) * np.exp(0.6j))
    assert numbers[starts].tolist() == [-1, -1, -1]


def test_a_gentle_curve_is_one_line_but_a_gap_parts_it():
    places = 5000 * np.exp(1j * np.linspace(0, 0.5, 1000))
    assert line_splitting.gaps_and_turns(places) == []
    assert line_splitting.gaps_and_turns(np.delete(places, slice(400, 500))) == [400]


def test_a_line_across_the_others_is_a_tie():
    places = np.r_[lawn_mower(100, 10, 1)[0], np.arange(60, -20, -1) + 50j]
    found, _ = lines_of(places)
    assert [(line.name, line.is_tie) for line in found] == [(f"file-00{n}", n == 5) for n in range(1, 6)]
    assert sum(len(line.rows) for line in found) == len(places)


def test_names_part_the_lines_and_rows_without_one_are_counted():
    places, numbers = lawn_mower(100, 10, 1, lines=3)
    found, remarks = lines_of(places, LineName=np.array(["L1", "L2", "T9", ""])[numbers])
    assert [(line.name, len(line.rows), line.is_tie) for line in found] == [
        ("L1", 100, False),
        ("L2", 100, False),
        ("T9", 100, True),
    ]
    assert remarks == [f"{np.sum(numbers < 0)} readings belong to no line, and are left out"]


def test_sensors_in_alternate_rows_are_lines_of_their_own():
    places = np.repeat(1j * np.arange(50.0), 2) + np.tile([0, 1], 50)
    found, _ = lines_of(places, MagSensor=np.tile(["1", "2"], 50))
    assert [(line.name, places[line.rows].real.mean()) for line in found] == [("file-001.1", 0), ("file-001.2", 1)]


def test_readings_that_share_a_stamp_are_spread_over_its_second():
    stamps = np.repeat([0, 1, 60], [4, 2, 2]).astype("datetime64[s]").astype("datetime64[ns]")
    spread = positioned_lines.with_shared_stamps_spread(np.r_[stamps, stamps[-2:] + np.timedelta64(1, "s")])
    assert (spread.view(np.int64) / 1e9).tolist() == [0, 0.25, 0.5, 0.75, 1, 1.5, 60, 60.5, 61, 61.5]


@pytest.mark.parametrize(("length", "spacing", "lines"), [(2000, 5, 25), (2000, 0.5, 6), (100, 50, 300)])
def test_lines_are_parted_exactly_however_narrow_the_block(length, spacing, lines):
    along = np.linspace(0, length, 20 if length == 100 else 1000)
    places = np.concatenate([line * spacing + 1j * (along[::-1] if line % 2 else along) for line in range(lines)])
    assert line_splitting.gaps_and_turns(places) == list(range(len(along), len(places), len(along)))


def test_a_swerve_does_not_end_a_line():
    along = np.arange(1000.0)
    assert line_splitting.gaps_and_turns(1j * along + 40 * np.exp(-(((along - 500) / 15) ** 2))) == []


def test_noise_from_fix_to_fix_makes_no_turns():
    places, numbers = lawn_mower(100, 10, 0.2)
    noise = np.random.default_rng(0).normal(0, 0.5, (2, len(places)))
    assert numbers[line_splitting.gaps_and_turns(places + noise[0] + 1j * noise[1])].tolist() == [-1, -1, -1]


def test_rows_in_no_order_are_noticed():
    places, _ = lawn_mower(100, 10, 1)
    assert not line_splitting.is_scattered(places)
    assert line_splitting.is_scattered(np.random.default_rng(0).permutation(places))
