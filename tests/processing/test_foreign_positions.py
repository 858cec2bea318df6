"""Other ships, and the copies of a position that other instruments send, are no receivers and raise no alarms."""

import numpy as np
import pytest
from pyais.encode import encode_dict

from bridge import clock
from dive import Dive, degrees, every, gga, minutes, misses, psonlld, ship
from support import nmea
from towline_formats.errors import InputError
from towline_formats.messages.catalogue import every_layout
from towline_processing import drafting
from towline_processing.navigation import ownership, roles

SECONDS = 45


def stale_and_wild(second):
    """It stands still, but for one jump."""
    return 500 + 900j + 300 * (1 + 1j) * (second == 12)


def ais(second, place=stale_and_wild):
    latitude, longitude = degrees(place(second))
    report = {"type": 1, "mmsi": 371798000, "lat": latitude, "lon": longitude, "speed": 45}
    return encode_dict(report | {"heading": 200 if second == 12 else 20}, talker_id="AI", sentence_type="VDM")[0]


def tll(second, place=stale_and_wild):
    return nmea(f"RATLL,01,{minutes(place(second))},BUOY,{clock(second)},T,")


def knudsen(second, place=stale_and_wild):
    return "3.5kHz,4396.03,1,,,,1500,{:.7f},{:.7f}".format(*degrees(place(second)))


def centre_beam(second, place=stale_and_wild):
    return nmea("EMCTR,2026,03,01,10:00:{:06.3f},{:.7f},{:.7f},119.16,381".format(second, *degrees(place(second))))


def carbon(second, place=stale_and_wild):
    latitude, _, longitude, _ = minutes(place(second)).split(",")
    measured = "2026060.41700, 4168.85, 42.02, 1021.16, 47.94, 930.50, 927.41, 9.19, 9.48, 0.00, Equil"
    return f"{measured}, {latitude} N,{longitude} E,95.08,99.9,9.1434, 31.3846,1019.6 ,4.5,57.9"


def seabed_beacon(second):
    return psonlld(second, stale_and_wild(second))


FOREIGN = {"AIS": ais, "TLL": tll, "Knudsen": knudsen, "EMCTR": centre_beam, "PCO2Merged": carbon}


def keys_for(stream, message):
    return {stream: 'instrument = "pco2"' if message is carbon else ""}


def each_second(*messages):
    return every(1, *messages, seconds=SECONDS)


@pytest.mark.parametrize("message", [*FOREIGN.values(), seabed_beacon])
def test_it_raises_no_alarm(tmp_path, message):
    dive = Dive(tmp_path, "", other=each_second(message), keys=keys_for("other", message), seconds=SECONDS)
    dive.at_sea("vessel")
    assert not dive.alarms


def test_the_same_positions_from_a_receiver_do(tmp_path):
    dive = Dive(tmp_path, "", other=each_second(lambda s: gga(s, stale_and_wild(s))), seconds=SECONDS)
    dive.at_sea("vessel")
    assert {("spike", "other.GpsLat"), ("frozen", "other.GpsLat")} <= set(dive.alarms)


@pytest.mark.parametrize("message", [ais, tll, centre_beam])
def test_nor_in_the_receiver_s_own_stream(tmp_path, message):
    dive = Dive(tmp_path, "", gps=each_second(message, lambda s: gga(s, ship(s))), seconds=SECONDS)
    assert misses(dive.at_sea("vessel"), ship).max() < 0.01
    assert not dive.alarms
    assert misses(dive.ashore("vessel"), ship).max() < 0.01


@pytest.mark.parametrize("name", FOREIGN)
def test_it_places_the_vessel_only_if_the_stream_names_it(tmp_path, name):
    sent, keys = each_second(lambda second: FOREIGN[name](second, ship)), keys_for("gps", FOREIGN[name])
    dive = Dive(tmp_path, "", gps=sent, keys=keys, seconds=SECONDS)
    with pytest.raises(InputError, match=rf'serves only with messages = \["{name}"\]'):
        dive.ashore("vessel")
    assert np.isnan(dive.at_sea("vessel")["Place"]).all()
    assert f'messages = ["{name}"]' in dive.alarms["fix", "gps"]

    named = Dive(tmp_path, "", gps=sent, keys={"gps": keys["gps"] + f'\nmessages = ["{name}"]'}, seconds=SECONDS)
    for run in (named.ashore, named.at_sea):
        assert misses(run("vessel"), ship).max() < 0.2  # AIS has steps of 0.18 m


@pytest.mark.parametrize("message", [ais, tll, knudsen, centre_beam, seabed_beacon])
def test_a_draft_does_not_take_it_for_the_receiver(tmp_path, message):
    Dive(tmp_path, "", gps=each_second(message), seconds=SECONDS).path.unlink()
    assert "position =" not in drafting.draft(tmp_path)[0]


def test_every_known_message_with_a_position_is_sorted():
    """A new one must be added here, and so gets some thought."""
    kinds = {}
    for name, layout in every_layout().items():
        if roles.POSITION.sources(columns := layout.convert(layout.blank())[0]):
            kinds.setdefault(ownership.standing_of(name, columns).kind.name, set()).add(name)
    assert kinds == {
        "FIX": {"GGA", "GNS", "RMC", "GLL", "GGU", "PNTI151", "PTNLGGK", "PIXSEPOSITI"}
        | {"KMB", "SeapathBinary", "POSMV1", "POSMV102", "STDBIN"},
        "MIXED": {"CUSTOM"},
        "COPY": {"Knudsen", "PKEL99", "EMCTR", "PCO2Merged"},
        "TRACKED": {"AVL", "PSIMSSB", "PSONLLD", "PTSAG"},
        "TARGET": {"AIS", "TLL"},
    }
