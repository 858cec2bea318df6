"""A damaged, missing or odd field costs that field, and a field never slips into another's place."""

import json
from math import nan

import pytest

from support import nmea, towline
from towline_formats import logs
from towline_formats.messages import Decoder, Reading

PLACE = "120000,5000.0000,N,00300.0000,E"
KEPT = [
    (None, nmea(f"GPGGA,{PLACE},1,x8,1.0,10.0,M,45.0,M,,"), {"GpsLat": 50, "GpsSatNum": nan, "GpsAltSea": 10}, 1),
    (None, nmea(f"GPGGA,{PLACE},1,-3,1.0,10.0,M,45.0,M,,"), {"GpsLon": 3, "GpsSatNum": nan}, 1),
    (None, nmea(f"GPGGA,{PLACE},1,08,NAN,10.0,M,45.0,M,,"), {"GpsHorizDilution": nan, "GpsAltSea": 10}, 1),
    (None, nmea(f"GPGGA,{PLACE},1, 8 , 1.0,10.0 ,M,45.0,M,,"), {"GpsSatNum": 8, "GpsAltSea": 10}, 0),
    (None, nmea(f"GPGGA,{PLACE},1,08,1.0,10.0,M,45.0,M,,,7,x"), {"GpsHgtGeoid": 45}, 0),
    (None, nmea(f"GPGGA,{PLACE},1,08"), {"GpsLat": 50, "GpsSatNum": 8, "GpsAltSea": nan}, None),
    (None, nmea(f"GPRMC,{PLACE.replace(',', ',A,', 1)},5.0,90.0,120524,,A"), {"GpsLat": 50, "GpsCourseT": 90}, None),
    (None, nmea("H1HDT,181.2,T"), {"GpsHeading": 181.2}, 0),
    (None, nmea("24HDT,181.2,T"), {"GpsHeading": 181.2}, 0),
    (None, nmea("WIMDA,,I,1.0149,B,2b.8,C,,C,64.2,,,C"), {"AirPressure": 1014.9, "AirTemperature": nan}, 1),
    ("sbe45", "9.3978, NAN, 31.4794, 1483.348", {"Conductivity": nan, "Salinity": 31.4794}, 1),
    ("krohne", "0.364,3.8#,20.24,0.74053", {"FlowSpeed": 0.364, "Flow": nan, "CoilTemperature": 20.24}, 1),
]
REJECTED = [
    (None, nmea("GPGGA,120000,50x0.0000,N,00300.0000,E,1,08,1.0,10.0,M,45.0,M,,")),  # the position is no side issue
    (None, nmea(f"GPGGA,{PLACE},x,08,1.0,10.0,M,45.0,M,,")),  # nor is whether it is a fix
    (None, nmea(f"GPGGA,{PLACE},1,08,1.0,10.0,M,45.0,M,,").replace(",08,", ",x8,")),  # the checksum is wrong
    (None, nmea("HEHDT,4x1.2,T")),
    ("krohne", "3.86,20.24,0.74053"),  # its start may be lost, and then each value is in the wrong column
    ("sbe45", "978, 3.41084, 31.4794, 1483.348"),
]


@pytest.mark.parametrize(("instrument", "line", "expected", "lost"), KEPT)
def test_the_other_fields_are_kept_by_both_decoders(write, instrument, line, expected, lost):
    (reading,) = Decoder(instrument=instrument).decode(line.encode())
    log = logs.load(write("log.txt", f"2024-05-12T12:00:00.1Z {line}\n" * 3), instrument=instrument)
    (table,) = log.tables.values()
    for values in (reading.values, {name: column[2] for name, column in table.items()}):
        assert {name: values[name] for name in expected} == pytest.approx(expected, nan_ok=True)
    assert (log.rejects, log.files[0].lost_fields.total()) == ({}, 3 * len(reading.lost))
    assert lost in (None, len(reading.lost))


@pytest.mark.parametrize(("instrument", "line"), REJECTED)
def test_what_cannot_be_trusted_is_rejected(write, instrument, line):
    assert not any(isinstance(each, Reading) for each in Decoder(instrument=instrument).decode(line.encode()))
    log = logs.load(write("log.txt", f"2024-05-12T12:00:00.1Z {line}\n"), instrument=instrument)
    assert (log.tables, log.rejects.total()) == ({}, 1)


def test_without_a_checksum_the_last_field_of_a_short_sentence_may_be_cut():
    (reading,) = Decoder().decode(f"$GPGGA,{PLACE},1,08,1.0,10".encode())
    assert (reading.values["GpsHorizDilution"], reading.values["GpsAltSea"]) == pytest.approx((1, nan), nan_ok=True)


def test_lost_fields_are_counted_and_their_place_is_named(write):
    path = write("gps.txt", "".join(f"2024-05-12T12:00:00.1Z {line}\n" for _, line, _, _ in (KEPT[3], *KEPT[:2])))
    assert json.loads(towline("info", path, "--json").stdout)["lost_fields"] == {"GGA GpsSatNum": 2}
    warning = towline("read", path).stderr
    assert "2 GGA kept without GpsSatNum" in warning and "line 2" in warning
