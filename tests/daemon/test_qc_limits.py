"""The limits of `[qc]` lie where the survey file puts them."""

import random
from contextlib import closing

import pytest

from bridge import SURVEY, Bridge, fix, heading, seaspy


def receiver(**status):
    return {"gps2": lambda t: fix(t, **status)}


def gyro(degrees):
    return {"gyro2": lambda t: heading(t, degrees)}


def magnetometer(**reading):
    return {"mag": lambda t: seaspy(t, **reading)}


def noise(deviation):
    rng = random.Random(1)
    return {"mag": lambda t: seaspy(t, 50_000 + rng.gauss(0, deviation))}


def disk(hours):
    return {"status": lambda status: status | {"disks": [status["disks"][0] | {"hours_left": hours}]}}


def cable(metres):
    return {"cable": lambda _: f"+{metres:04d}m"}


# The setting, its alarm, what passes and what does not. By default both pass.
LIMITS = [
    ("fix_qualities = [4]", ("fix", "gps2"), receiver(quality=4), receiver(quality=5)),
    ("least_satellites = 8", ("fix", "gps2"), receiver(satellites=8), receiver(satellites=7)),
    ("most_hdop = 1.5", ("fix", "gps2"), receiver(hdop=1.4), receiver(hdop=1.6)),
    ("heading_difference = 1", ("headings", "gyro+gyro2"), gyro(0.8), gyro(1.2)),
    ("least_altitude = 5", ("seabed", "mag"), magnetometer(altitude=5.2), magnetometer(altitude=4.8)),
    ("least_signal = 150", ("signal", "mag"), magnetometer(signal=155), magnetometer(signal=145)),
    ("most_noise = 0.1", ("noise", "mag"), noise(0.04), noise(0.25)),
    ("disk_hours = 100", ("disk", "logs"), disk(110), disk(90)),
    ('range = [{ column = "CableLen", min = 49 }]', ("range", "cable.CableLen"), cable(50), cable(48)),
    ('range = [{ column = "CableLen", max = 51 }]', ("range", "cable.CableLen"), cable(50), cable(52)),
]


def bridge_with(write, setting):
    return closing(Bridge(write("survey.toml", f"{SURVEY}[qc]\n{setting}\n")))


@pytest.mark.parametrize(("setting", "alarm", "within", "beyond"), LIMITS, ids=[each[0] for each in LIMITS])
def test_an_alarm_is_raised_just_beyond_its_limit(write, setting, alarm, within, beyond):
    with bridge_with(write, setting) as ship:
        assert alarm not in ship.sail(30, **within).active
        assert alarm in ship.sail(30, **beyond).active


def test_a_range_with_a_stream_spares_the_others(write):
    with bridge_with(write, 'range = [{ stream = "gyro2", column = "GpsHeading", min = 10 }]') as ship:
        assert ship.sail(10).active == {("range", "gyro2.GpsHeading")}


def test_an_alarm_clears_when_its_cause_has_stayed_away_so_long(write):
    with bridge_with(write, "clear_after = 20") as ship:
        ship.sail(10, **magnetometer(signal=60))
        assert ship.sail(18).active == {("signal", "mag")}
        assert ship.sail(4).active == set()
