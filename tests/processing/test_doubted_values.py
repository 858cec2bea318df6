"""What an instrument doubts stays out of navigation and the clock, in processing and live."""

import numpy as np
import pytest

from support import gga, nmea, towline
from towline_daemon.live.feed import Feed
from towline_formats.columns import Flag
from towline_processing import survey
from towline_processing.navigation import roles
from towline_processing.streams import Streams

STREAM = '[[stream]]\nname = "ship"\nfiles = "ship.log"\n'


def streams_of(write, messages, more=""):
    """`messages` has a list for each second."""
    lines = (f"2025-04-03T08:00:{n:02d}.2Z {line}\n" for n, second in enumerate(messages) for line in second)
    write("ship.log", "".join(lines))
    return Streams(survey.load(write("survey.toml", STREAM + more)))


@pytest.mark.parametrize(
    ("good", "doubted", "role", "value"),
    [
        (nmea("HETHS,91.5,A"), nmea("HETHS,91.5,S"), roles.HEADING, 91.5),
        (":0A0010  0012F-0150  0075", ":0A0010  0012f-0150  0075", roles.ATTITUDE, -1.5),
    ],
)
def test_a_doubted_value_is_not_used_unless_the_check_is_off(write, good, doubted, role, value):
    messages, column = [[good], [doubted], [good]], role.columns[0]
    streams = streams_of(write, messages)
    np.testing.assert_array_equal(streams.find("ship", role)[column], [value, np.nan, value])
    assert "1 of 3" in streams.remarks[0]
    overruled = streams_of(write, messages, '[judge]\noff = ["status"]')
    assert (overruled.find("ship", role)[column].tolist(), overruled.remarks) == ([value] * 3, [])

    feed = Feed(streams.survey.stream("ship"), [])
    heard = [{"utc": "2025-04-03T08:00:00.000000Z", "quality": "P", "data": f"{line}\r\n"} for line in (good, doubted)]
    np.testing.assert_array_equal([next(feed.decode(raw, 0)).values[column] for raw in heard], [value, np.nan])


def test_live_believes_a_seapath_that_calls_its_position_invalid():
    feed, flags = Feed(survey.Stream("seapath"), []), []
    for quality, age in ((1, 0), (2, 0), (2, 60)):
        for line, now in ((nmea(f"PSXN,20,{quality},0,0,0"), 0), (gga("080000"), age)):
            (sample,) = feed.decode({"utc": "2025-04-03T08:00:00.000000Z", "quality": "P", "data": line}, now)
        flags.append(sample.values["QMask"])
    assert flags == [0, Flag.NOT_MEASURED, 0]


def test_a_predicted_usbl_position_is_no_fix(write):
    messages = [[nmea(f"PSIMSSB,,B07,A,,C,H,{kind},2.0,-80.0,30.0,0.5,N,,")] for kind in "MPF"]
    np.testing.assert_array_equal(streams_of(write, messages).beacon("ship", "B07")["YOffset"], [-80, np.nan, -80])


@pytest.mark.parametrize(("transponder", "forward"), [("A", -10), ("f", -15), (1, -1), ("1", -1)])
def test_a_trackpoint_target_may_be_a_letter(write, transponder, forward):
    lines = [f"{target} 08:00:00  90 180.0 20.0 0.0 -{int(target, 16)}.0 5.0 0.0" for target in "1AF"]
    assert streams_of(write, [lines]).beacon("ship", transponder)["YOffset"].tolist() == [forward]


@pytest.mark.parametrize(("limit", "rejected"), [("min = 1", 0), ("max = 0", 1)])
def test_the_user_says_which_pashr_status_is_good(write, limit, rejected):
    messages = [[nmea(f"PASHR,08000{n},10.0,T,1.0,2.0,0.1,0.1,0.1,0.1,1,{n}")] for n in (0, 1)]
    streams = streams_of(write, messages, f'[[clean]]\nstream = "ship"\ncolumn = "MotionStatus"\n{limit}')
    table = streams.find("ship", roles.ATTITUDE)
    assert [np.flatnonzero(np.isnan(table[name])).tolist() for name in ("MotionRoll", "GpsHeading")] == [[rejected]] * 2
    undecided = streams_of(write, messages)
    undecided.find("ship", roles.HEADING)
    assert [any("sometimes 0" in text for text in each.warnings) for each in (streams, undecided)] == [False, True]


@pytest.mark.parametrize("simulated", [range(60), range(25, 60)])
def test_a_simulator_does_not_retime_a_log(write, simulated):
    def second(n):
        clock = f"08{10 * (n in simulated):02d}{n:02d}"  # the simulator's time is ten minutes ahead
        return [nmea(f"GPZDA,{clock},03,04,2025,,"), gga(clock, quality=8 if n in simulated else 1), "$HEHDT,1.0,T"]

    streams = streams_of(write, map(second, range(60)), '[clock]\nsource = "ship"\nretime = true\ndelay = 0.2')
    heading = streams.log("ship").tables["HDT"]
    assert np.abs(heading["GpsTime"] - heading["CompTime"]).max() < np.timedelta64(10, "ms")


def test_a_survey_file_is_drafted_from_simulated_fixes(write, tmp_path):
    lines = [nmea("GPZDA,080000,03,04,2025,,"), *(gga(f"08000{n}", quality=8) for n in range(5))]
    write("gps.log", "\n".join(lines) + "\n")
    towline("init", tmp_path)
    drafted = survey.load(tmp_path / "survey.toml")
    assert (drafted.vessel.positions, drafted.project.crs) == (["gps"], "EPSG:32631")
