"""A position that its receiver made up is in no deliverable, whichever sentence says so."""

import numpy as np
import pytest

from support import gga, nmea, read_csv, towline
from towline_daemon.live.feed import Feed
from towline_formats.columns import Flag
from towline_processing.survey import Stream

PLACE = "5000.0000,N,00300.0000,E"
GGA = f"GPGGA,{{clock}},{PLACE},1,08,1.0,10.0,M,45.0,M,,"
RMC = f"GPRMC,{{clock}},A,{PLACE},0.0,0.0,030426,,,{{status}}"
GLL = f"GPGLL,{PLACE},{{clock}},A,{{status}}"
VTG = "GPVTG,0.0,T,,M,0.0,N,0.0,K,{status}"


@pytest.mark.parametrize(
    ("sentences", "measured", "made_up"),
    [
        ([GGA.replace(",1,", ",{status},"), RMC.replace("{status}", "A")], "1", "7"),
        ([RMC], "A", "M"),
        ([GLL], "A", "S"),
        ([f"GNGNS,{{clock}},{PLACE},{{status}},08,1.0,10.0,45.0,,"], "AN", "SN"),
        ([RMC, GGA], "A", "S"),
        ([VTG, GGA], "A", "S"),
    ],
)
def test_only_measured_fixes_are_delivered(write, tmp_path, sentences, measured, made_up):
    lines = [
        nmea(each.format(clock=f"1200{second:02}", status=made_up if 10 <= second < 20 else measured))
        for second in range(30)
        for each in sentences
    ]
    write("gps.log", "\n".join([nmea("GPZDA,120000,03,04,2026,,"), *lines, ""]))
    towline("init", tmp_path)
    assert "estimated, typed in or simulated" in towline("process", tmp_path / "survey.toml").stderr
    track = read_csv(tmp_path / "out/all/vessel.csv")
    assert np.flatnonzero(np.isnan(track["GpsE"])).tolist() == list(range(10, 20))
    assert sum(line[0] == "V" for line in (tmp_path / "out/all/vessel.190").read_text().splitlines()) == 20


@pytest.mark.parametrize("sentence", [RMC, GLL, VTG])
def test_live_flags_a_gga_after_a_sentence_that_says_simulator(sentence):
    feed, flags = Feed(Stream("gps"), []), []
    for status in "ASA":
        for line in (nmea(sentence.format(clock="120000", status=status)), gga("120000")):
            (sample,) = feed.decode({"utc": "2026-04-03T12:00:00.000000Z", "quality": "P", "data": line}, 0)
        flags.append(sample.values["QMask"])
    assert flags == [0, Flag.NOT_MEASURED, 0]
