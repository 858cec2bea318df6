"""Ten seconds of soundings, and tide tables that can each be read in two ways."""

from bridge import fix
from keys.magnetic_worlds import write_log
from support import nmea

SURVEY = """
stream = [{ name = "gps" }, { name = "echo" }]
project = { crs = "EPSG:32631" }
vessel = { position = "gps", water_depth = "echo" }

[tide]
file = "tide.csv"
max_gap = 86400
map = { date = "Date", time = "Time", columns = { Tide = { column = "Level" } } }
"""

# The soundings begin at 10:00 on 1 March 2026.
TABLES = {
    "tide.csv": """\
Date,Issued,Time,Read,Level,Forecast
2026-03-01,2026-02-28,08:00,08:10,1.0,1.1
2026-03-01,2026-02-28,09:30,09:40,9.0,1.6
2026-03-01,2026-02-28,11:00,11:10,2.0,2.1
2026-03-01,2026-02-28,12:30,12:40,2.5,2.6
2026-03-02,2026-03-01,11:00,11:10,3.0,3.1
""",
    "plain-numbers.csv": "Date,Time,Level\n2026-03-01,0,1.0\n2026-03-01,2300,2.0\n2026-03-02,0,3.0\n",
    "no-dates.csv": "Time,Level\n06:00,1.0\n14:00,2.0\n22:00,1.5\n06:00,4.0\n14:00,3.0\n",
    "either-order.csv": """\
Date,Time,Level
01/03/2026,09:00,1.0
01/03/2026,11:00,2.0
03/01/2026,09:00,3.0
03/01/2026,11:00,4.0
""",
    "two-separators.csv": "2026-03-01 09:00;1.0|5.0;3.0\n2026-03-01 11:00;2.0|6.0;4.0\n",
    "either-decimal.csv": "Date;Time;Level\n2026-03-01;09:00;1,234\n2026-03-01;11:00;1,567\n",
    # The third title is "Höhe" in code page 1252, and the fourth in 850.
    "either-code-page.csv": "Date,Time,H\xf6he,H\x94he\n2026-03-01,09:00,1.0,3.0\n2026-03-01,11:00,2.0,4.0\n",
}


def soundings_and_tide_tables(folder):
    write_log(folder / "logs/gps/gps.txt", [(seconds, fix(seconds)) for seconds in range(10)])
    write_log(folder / "logs/echo/echo.txt", [(seconds, nmea("SDDPT,38.0,2.0")) for seconds in range(10)])
    for name, text in TABLES.items():
        (folder / name).write_text(text, encoding="latin-1")
    (folder / "survey.toml").write_text(SURVEY)
    return folder / "survey.toml"
