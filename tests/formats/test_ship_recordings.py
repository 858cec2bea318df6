"""The library against recordings: two ships' whole sets of streams, AIS, tag blocks and STDBIN."""

import json
from collections import Counter

import numpy as np
import pytest

from real_ships import FOLDERS, KNOWN, lay_out
from support import ROOT, at, nmea
from towline_formats import logs
from towline_formats.messages import Cause, Decoder
from towline_processing import survey
from towline_processing.streams import files_of


@pytest.mark.parametrize("ship", KNOWN)
def test_every_stream_of_a_ship_gives_its_known_values(data, tmp_path, ship):
    settings, read = survey.load(lay_out(ship, data, tmp_path)), {}
    files = [file for stream in settings.streams for file in files_of(settings, stream)]
    assert sorted(file.name for file in files) == sorted(
        f.name for name in FOLDERS[ship] for f in (data / name).iterdir()
    )
    for stream, file in zip(settings.streams, files, strict=True):
        if file.stat().st_size:
            read[stream.name] = log = logs.load(file, **settings.read_options(stream))
            assert set(log.rejects) <= {"unpaired"} and not log.files[0].lost_fields, stream.name
    assert {stream for stream, _ in KNOWN[ship]} == set(read)
    for (stream, message), (count, first) in KNOWN[ship].items():
        table = read[stream].tables[message]
        assert len(table) == count, stream
        assert {name: table[name][0] for name in first} == pytest.approx(first, abs=6e-7), stream


def test_only_a_ships_own_formats_are_declared():
    declared = {ship: [each.name for each in survey.load(ROOT / f"config/{ship}.toml").messages] for ship in KNOWN}
    assert declared == {"palmer": ["MET", "Engineering", "SeaWater"], "sikuliaq": []}


def test_ais_of_every_type_is_what_gpsd_gives(data):
    table = logs.load(data / "ais/sample.aivdm").tables["AIS"]
    reports = [json.loads(line) for line in (data / "ais/sample.aivdm.js.chk").read_text().splitlines()]
    assert table["Mmsi"].tolist() == [each["mmsi"] for each in reports]
    assert table["AisType"].tolist() == [each["type"] for each in reports]
    numbers = {"GpsLat": ("lat", 91), "GpsLon": ("lon", 181), "GpsCourseT": ("course", 360), "Imo": ("imo", None)}
    numbers |= {"GpsHeading": ("heading", 511), "ShipDraught": ("draught", None), "ToBow": ("to_bow", None)}
    compared = Counter()
    for row, report in enumerate(reports):
        if report["type"] not in (1, 2, 3, 4, 5, 9, 11, 18, 19, 21, 24, 27):
            continue
        for column, (key, no_value) in numbers.items():
            if key in report:
                expected = np.nan if no_value and report[key] >= no_value else report[key]
                coarse = 0.051 if report["type"] == 27 else 1e-6  # gpsd prints those to one decimal
                assert table[column][row] == pytest.approx(expected, abs=coarse, nan_ok=True), (row, column)
                compared[column] += 1
        if isinstance(report.get("speed"), int | float) and report["speed"] < 63:
            assert table["GpsSpeed"][row] == pytest.approx(report["speed"] * 1.852)
        for column, key in (("ShipName", "shipname"), ("ShipName", "name"), ("CallSign", "callsign")):
            if key in report:
                assert table[column][row] == report[key].strip()
    assert set(compared) == set(numbers)


def test_a_ships_ais_has_gpsds_count_of_each_type(data):
    table = logs.load(next(data.glob("skq201822s/*_ais_*"))).tables["AIS"]
    expected = {1: 1534, 3: 273, 4: 396, 5: 28, 8: 14, 15: 195, 18: 8, 20: 237, 21: 360, 24: 3}
    assert Counter(table["AisType"].tolist()) == expected


def test_the_parts_of_a_message_are_joined_across_another_message(data):
    log = logs.load(data / "ais/tagblock.nmea")
    table = log.tables["AIS"]
    assert (len(table), log.rejects) == (4, {})
    assert (table["Mmsi"][0], table["GpsLat"][0], table["GpsLon"][0]) == pytest.approx(
        (224651000, -5.277917, -161.88265)
    )
    assert 5 in table["AisType"]


def test_a_datagram_of_iec_61162_450(data):
    path = data / "iec61162-450/multisentence.udp"
    live = Decoder().decode(path.read_bytes())
    assert [each.message for each in live] == ["GLL", "HCR", "ROT", "VBC", "VBW", "VTG", "VDR", "OSD"]
    log = logs.load(path)
    assert (sum(log.messages.values()), log.rejects) == (8, {})
    for fix in (live[0].values, {name: values[0] for name, values in log.tables["GLL"].items()}):
        assert (fix["GpsLat"], fix["GpsLon"]) == pytest.approx((54.2746233, 12.0304717))
        assert fix["TagSource"] == "IN0001"
    assert log.tables["GLL"]["GpsTime"][0] == at("2023-05-12T08:48:36.75")


def test_a_tag_block_with_a_wrong_checksum_costs_only_the_tags():
    block = nmea("s:GP0001,n:12")[1:]
    (good,) = Decoder().decode(f"\\{block}\\$HEHDT,218.53,T*12".encode())
    (bad,) = Decoder().decode(f"\\{block.replace('0001', '0002')}\\$HEHDT,218.53,T*12".encode())
    assert (good.values["TagSource"], good.lost) == ("GP0001", ())
    assert (bad.values["GpsHeading"], bad.values.get("TagSource"), bad.lost) == (218.53, None, ("TagSource",))


@pytest.mark.parametrize(
    ("version", "frames", "first"),
    [
        (2, 1, (921.5311, 209.982, 0.016, -0.206, 2.1332412, 48.0000372)),
        (3, 17, (56698.3535, 0.0, 0.809, 0.521, 48.8990998, 2.0619998)),
        (4, 1, (871.5306, 357.428, -0.040, -0.178, 2.1333327, 47.9999998)),
        (5, 1, (871.5456, 357.404, -0.040, -0.178, 2.1333327, 47.9999998)),
    ],
)
def test_the_makers_logs_of_stdbin(data, version, frames, first):
    """iXblue's pitch is positive with the bow down, and ours with the bow up."""
    log = logs.load(data / f"ixblue-stdbin/log_STDBIN_V{version}.log")
    table = log.tables["STDBIN"]
    assert (len(table), log.rejects) == (frames, {})
    assert [table[name][0] for name in ("InsTime", "GpsHeading", "MotionRoll", "MotionPitch")] == pytest.approx(
        first[:4], abs=5e-4
    )
    assert (table["GpsLat"][0], table["GpsLon"][0]) == pytest.approx(first[4:], abs=1e-7)


def test_a_damaged_frame_of_stdbin_costs_that_frame(data, write):
    frames = bytearray((data / "ixblue-stdbin/log_STDBIN_V3.log").read_bytes())
    frames[800] ^= 1
    log = logs.load(write("ins.bin", bytes(frames)))
    assert log.tables["STDBIN"]["FrameCount"].tolist() == [8, *range(10, 25)]
    assert log.rejects == {Cause.CHECKSUM.value: 1}
