"""Surveys with faulty receivers through `towline process`, against the simulator's truth; and real ships."""

import json
import re
import warnings

import numpy as np
import pytest

from fault_trial import SHORT, START, Trial, Watch, random_fault
from support import gga, nmea, read_csv, towline
from towline_daemon.simulator.faults import Fault
from towline_daemon.simulator.scenario import SECOND_ANTENNA, parallel_lines
from towline_formats import logs, p190
from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.maps.line_plan import PlannedLine
from towline_processing import recordings, streams, survey
from towline_processing.judge import judged
from towline_processing.process import process


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return Trial(tmp_path_factory.mktemp("clean")).process()


def assert_same(line, other, name, atol=0.0):
    assert line.objects[name].names == other.objects[name].names
    for column in ("GpsTime", "QMask"):
        np.testing.assert_array_equal(line.objects[name][column], other.objects[name][column])
    for column in ("GpsE", "GpsN", "Err95"):
        np.testing.assert_allclose(line.objects[name][column], other.objects[name][column], rtol=0, atol=atol + 1e-4)


def test_a_clean_survey_raises_nothing(clean):
    assert clean.warnings == []


def test_a_time_far_ahead_does_not_land_on_a_later_line(tmp_path, clean):
    result = Trial(tmp_path, faults=(Fault("gps", "time", 40, 160, 300),)).process()
    assert_same(result.lines[1], clean.lines[1], "vessel")
    assert_same(result.lines[1], clean.lines[1], "fish", atol=1e-3)
    assert "from 2026-03-01T10:00:40.0 to 10:02:39.8 UTC are doubted" in result.warnings[0]
    assert "300.0 s ahead" in result.warnings[0]


def test_a_doubted_fix_keeps_what_it_said_and_is_in_no_deliverable(tmp_path, clean):
    result = Trial(tmp_path, faults=(Fault("gps", "time", 100, 110, 10), Fault("gps", "jump", 120, 130, 900))).process()
    line, true = result.lines[0], clean.lines[0].table("gps.GGA")
    track, sent = read_csv(line.folder / "vessel.csv"), line.table("gps.GGA")
    seconds = (true["GpsTime"].view(np.int64) - START) / 1e9
    early, aside = (seconds >= 100) & (seconds < 110), (seconds >= 120) & (seconds < 130)
    np.testing.assert_array_equal(track["QMask"], early * Flag.WRONG_TIME + aside * Flag.IMPOSSIBLE_MOVE)
    np.testing.assert_array_equal(sent["QMask"], track["QMask"])
    np.testing.assert_array_equal(np.isnan(track["GpsE"]) & np.isnan(track["Err95"]), early | aside)
    np.testing.assert_array_equal(sent["GpsTimeRaw"], true["GpsTime"] + early * np.timedelta64(10, "s"))
    np.testing.assert_array_equal(track["DoubtedGpsTime"][early], sent["GpsTimeRaw"][early])
    np.testing.assert_allclose((track["DoubtedGpsLon"] - true["GpsLon"])[aside], 900 / 62_500, rtol=0.01)
    np.testing.assert_array_equal(sent["GpsLatRaw"][early], true["GpsLat"][early])
    for name in ("vessel", "fish"):
        numbers = p190.read(line.folder / f"{name}.190").positions["PointNum"]
        np.testing.assert_array_equal(numbers, np.flatnonzero(~(early | aside)) + 1)
    assert (
        "there is no position from 2026-03-01T10:01:59.8 to 10:02:10.0 UTC: the position jumped or froze"
        in line.warnings
    )
    doubts = json.loads((result.output / "processing.json").read_text())["doubts"]
    assert [each["flag"] for each in doubts] == ["WRONG_TIME", "IMPOSSIBLE_MOVE"]


LONG = parallel_lines(2, 2900, 80)  # the first line ends after 20 minutes, and the second after 43


@pytest.mark.long
@pytest.mark.parametrize(
    "fault", [("time", 1020, 9999, 30), ("time", 1020, 9999, -10), ("time", 1020, 1620, 1)], ids=str
)
def test_a_time_that_goes_wrong_late_in_a_run_moves_nothing_else(tmp_path, fault):
    trial = Trial(tmp_path, plan=LONG, faults=(Fault("gps", *fault),))
    result = trial.process(whole=True)
    misses = trial.misses(result.lines[0].objects["vessel"], "vessel")
    good = np.arange(int(trial.voyage.duration * 5)) / 5
    np.testing.assert_allclose(misses.seconds, good[(good < fault[1]) | (good >= fault[2])], atol=1e-6)
    assert misses.metres.max() < 0.12  # which takes the gyro and the motion sensor at their right times


def test_a_jump_that_ends_just_before_the_line_does_not_drag_the_fish(tmp_path):
    trial = Trial(tmp_path, faults=(Fault("gps", "jump", 35, 70, 41_000),))
    fish = trial.misses(trial.process().lines[0].objects["fish"], "fish")
    assert (len(fish.metres) > 395, fish.metres.max() < 2, fish.worst < 3) == (True, True, True)


def test_a_jump_over_a_whole_line_delivers_nothing_of_it(tmp_path, clean):
    result = Trial(tmp_path, faults=(Fault("gps", "jump", 70, 170, 41_000),)).process()
    assert set(result.lines[0].objects["fish"]["QMask"].tolist()) == {Flag.IMPOSSIBLE_MOVE}
    records = (result.lines[0].folder / "vessel.190").read_text().splitlines()
    assert [each for each in records if each[0] != "H"] == []
    assert_same(result.lines[1], clean.lines[1], "vessel")


def test_a_jump_between_the_lines_does_not_choose_the_datum_shift(tmp_path):
    """At 3° E, PROJ's choice for ED50 changes a little north of 56° N."""
    plan = tuple(PlannedLine(line.name, tuple((e - 160_000, n + 5000) for e, n in line.points)) for line in SHORT.plan)

    def operation(folder, *faults):
        trial = Trial(tmp_path / folder, plan=plan, crs="EPSG:32631", faults=faults)
        trial.path.write_text(trial.path.read_text().replace("EPSG:32631", "EPSG:23031"))
        return trial.process(more).lines[0].objects["vessel"].constants["Operation"]

    jump, more = Fault("gps", "jump", 100, 400, 41_000, bearing=0), ""
    expected = operation("clean")
    assert operation("judged", jump) == expected
    more = '[judge]\noff = ["movement"]'
    assert operation("trusted", jump) != expected


def test_going_astern_flags_the_fish(tmp_path):
    trial = Trial(tmp_path, plan=parallel_lines(1, 900, 80), faults=(Fault("vessel", "astern", 150, 400, 200),))
    line = trial.process().lines[0]
    vessel, fish = (trial.misses(line.objects[name], name) for name in ("vessel", "fish"))
    assert (np.maximum.accumulate(line.objects["vessel"]["GpsN"]) - line.objects["vessel"]["GpsN"]).max() > 199
    assert not vessel.flags.any()
    slack = fish.seconds[fish.flags & Flag.CABLE_SLACK != 0]
    astern = vessel.seconds[1:][np.diff(line.objects["vessel"]["GpsN"]) < -0.1]
    assert (astern[0] - 9 < slack[0] < astern[0], astern[-1] + 20 < slack[-1] < astern[-1] + 150) == (True, True)
    assert fish.worst < 3


def test_a_fallback_steps_in_and_the_receivers_are_compared(tmp_path):
    trial = Trial(tmp_path, second_antenna=SECOND_ANTENNA, faults=(Fault("gps", "jump", 100, 130, 500),))
    trial.path.write_text(
        trial.path.read_text().replace("forward = -6.0, starboard = 2.5", "forward = -7.0, starboard = 3.0")
    )
    line = trial.process().lines[0]
    vessel = trial.misses(line.objects["vessel"], "vessel")
    assert (len(vessel.metres), np.diff(vessel.seconds).max()) == (len(line.objects["vessel"]), pytest.approx(1.2))
    np.testing.assert_array_equal(vessel.seconds[vessel.flags == Flag.FALLBACK_SENSOR], np.arange(101, 130))
    figures = {each.name.removeprefix("gps2 against gps: position "): each.value for each in line.figures}
    assert [figures[name] for name in ("bias, forward", "bias, starboard", "scatter")] == pytest.approx(
        [1, -0.5, 0.04], abs=0.02
    )
    assert any("+1.0 m forward and -0.5 m starboard" in each for each in line.warnings)


def test_the_user_has_the_last_word_and_a_rerun_follows_it(tmp_path):
    trial = Trial(tmp_path, faults=(Fault("gps", "jump", 100, 130, 500),))

    def gap(more=""):
        vessel = trial.process(more).lines[0].objects["vessel"]
        seconds = (vessel["GpsTime"][np.isnan(vessel["GpsE"])].view(np.int64) - START) / 1e9
        return seconds[[0, -1]].tolist() if len(seconds) else None

    def ruling(key, start, end):
        return f'[judge]\n{key} = [{{ stream = "gps", start = 2026-03-01T{start}, end = 2026-03-01T{end} }}]'

    assert gap() == [100, 129.8]
    assert gap(ruling("believe", "10:01:40", "10:02:11")) is None
    assert gap(ruling("doubt", "12:01:30+02:00", "10:02:20Z")) == [90, 139.8]
    assert gap('[judge]\noff = ["movement"]') is None
    assert gap() == [100, 129.8]


def test_streams_and_merges_outside_processing_are_judged_too(tmp_path):
    trial = Trial(tmp_path, faults=(Fault("gps", "jump", 100, 130, 500),))
    with warnings.catch_warnings(record=True, action="always") as said:
        tables = streams.read(survey.load(trial.path), "gps"), recordings.read_navigation(tmp_path / "logs/gps")
    for table in tables:
        np.testing.assert_array_equal(np.flatnonzero(np.isnan(table["GpsLat"])), np.arange(500, 650))
    assert [bool(re.search(r"jumped by 49\d|jumped by 50\d", str(each.message))) for each in said] == [True, True]


def test_a_simulators_fixes_are_in_no_deliverable_unless_the_user_says_so(write):
    lines = (f"2026-03-01T10:00:0{n}.1Z {gga(f'10000{n}', f'5000.00{n}0,N', quality=8)}\n" for n in range(4))
    folder = write("gps.log", "".join(lines)).parent
    towline("init", folder)
    assert "estimated, typed in or simulated" in towline("process", folder / "survey.toml").stderr
    track = read_csv(folder / "out/all/vessel.csv")
    assert (np.isnan(track["GpsLat"]).all(), set(track["QMask"])) == (True, {Flag.NOT_MEASURED})
    assert not re.search(r"(?m)^V", (folder / "out/all/vessel.190").read_text())
    write("survey.toml", (folder / "survey.toml").read_text() + '\n[judge]\noff = ["status"]\n')
    towline("process", folder / "survey.toml")
    assert len(p190.read(folder / "out/all/vessel.190").positions) == 4


def test_the_attitude_of_a_receiver_with_a_wrong_time_does_not_land_on_later_fixes(write):
    def second(n):
        clock = f"10{(n + 40 * (10 <= n < 30)) // 60:02d}{(n + 40 * (10 <= n < 30)) % 60:02d}.00"
        sentences = gga(clock, f"{5000 + n / 1000:.4f},N"), nmea(f"PASHR,{clock},{n}.00,T,0.0,0.0,0.0,0.1,0.1,0.1,1,1")
        return "".join(f"2026-03-01T10:{n // 60:02d}:{n % 60:02d}.1Z {each}\n" for each in sentences)

    write("ins.log", "".join(map(second, range(90))))
    text = '[[stream]]\nname = "ins"\nfiles = "ins.log"\n[project]\ncrs = "EPSG:32631"\n[vessel]\nposition = "ins"'
    vessel = process(survey.load(write("survey.toml", text))).lines[0].objects["vessel"]
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(vessel["GpsE"])), np.arange(10, 30))
    np.testing.assert_allclose(vessel["GpsHeading"], np.arange(90), atol=1e-6)


def assert_no_wrong_row_passes(trial, tracks, fault, unseen=0.0):
    for name, track in tracks.items():
        good = trial.misses(track, name).unflagged
        assert (good.metres <= np.maximum(3 * good.err95, unseen)).all(), (name, fault)


@pytest.mark.parametrize("seed", range(24))
def test_no_random_fault_passes_for_good_or_changes_a_clean_line(tmp_path, clean, seed):
    fault, sensors = random_fault(np.random.default_rng(seed))
    trial = Trial(tmp_path, faults=(fault,), **sensors)
    assert_no_wrong_row_passes(trial, trial.process(whole=True).lines[0].objects, fault)
    for line, as_clean, (start, end) in zip(trial.process().lines, clean.lines, trial.voyage.lines, strict=True):
        if fault.start > end + 3 or fault.end < start - 3:
            assert_same(line, as_clean, "vessel", atol=1e-3)
        if fault.start > end + 3:  # after a gap the fish takes some cable lengths to forget it
            assert_same(line, as_clean, "fish", atol=1e-3)


@pytest.mark.parametrize("seed", [33, 36, 42])
def test_nor_does_one_pass_live(tmp_path, seed):
    fault, sensors = random_fault(np.random.default_rng(seed))
    trial = Trial(tmp_path, watch=Watch(), faults=(fault,), **sensors)
    tracks = {name: trial.watch.track(name) for name in ("vessel", "fish")}
    assert_no_wrong_row_passes(
        trial, tracks, fault, unseen=1.0 if fault.kind == "drift" else 0.5
    )  # the counter's rounding
    assert ("doubt", fault.stream) in trial.watch.raised or fault.kind == "drift"


SHIPS = {
    "Palmer": (
        "EPSG:32728",
        {name: f"nbp1406/*_{name}-*" for name in ("s330", "seap", "PCOD", "gp02", "gyr1")},
        'position = ["s330", "seap", "PCOD", "gp02"]\nheading = "gyr1"\nattitude = "s330"',
    ),
    "Sikuliaq": (
        "EPSG:32610",
        {
            "cnav": "vessel-logs/*gnss_cnav*",
            "seapath": "vessel-logs/*seapath*",
            **{name: f"skq201822s/*S_{name}-*" for name in ("gyro_1", "gyro_2", "speedlog")},
        },
        'position = ["cnav", "seapath"]\nheading = ["gyro_1", "gyro_2"]\nspeed_log = "speedlog"',
    ),
    "Lake Superior": ("EPSG:32615", {"gps": "vessel-logs/scs*"}, 'position = "gps"'),
}


def real_ship(data, write, name):
    crs, files, vessel = SHIPS[name]
    text = "".join(f'[[stream]]\nname = "{stream}"\nfiles = "{data / path}"\n' for stream, path in files.items())
    return process(survey.load(write("survey.toml", f'{text}[project]\ncrs = "{crs}"\n[vessel]\n{vessel}')))


@pytest.mark.parametrize("name", SHIPS)
def test_no_fix_of_a_real_ship_is_doubted(data, write, name):
    (line,) = real_ship(data, write, name).lines
    fixes = [table for table in map(line.table, line.names) if "GpsLat" in table]
    assert sum(map(len, fixes)) > 3000
    assert sum(np.count_nonzero(table["QMask"] & DOUBTED) for table in fixes) == 0


def test_the_sikuliaqs_sensors_compare_as_their_first_messages_do(data, write):
    """At first the C-Nav is 13.9 m ahead of the Seapath and 2.4 m to starboard. The gyros read 92.34° and 92.46°."""
    figures = {each.name: each.value for each in real_ship(data, write, "Sikuliaq").lines[0].figures}
    found = [figures[f"seapath against cnav: position bias, {axis}"] for axis in ("forward", "starboard")]
    assert found == pytest.approx([-13.9, -2.4], abs=0.4)
    assert figures["gyro_2 against gyro_1: heading bias"] == pytest.approx(0.12, abs=0.02)
    assert 0 < figures["gyro_2 against gyro_1: heading scatter"] < 0.05


def test_no_fix_of_a_lake_boat_or_a_yacht_is_doubted(data):
    paths, counted = [*data.glob("metzabok-logs/*.odc"), data / "nmea/bundg_zeus_9.log"], 0
    with warnings.catch_warnings(action="ignore"):
        for table in (table for path in paths for table in logs.load(path).tables.values() if "GpsLat" in table):
            counted += len(table)
            assert not (judged(table)["QMask"] & DOUBTED & ~table["QMask"]).any()
    assert counted > 25_000


def test_faults_on_the_command_line(tmp_path):
    for text, error in (("gps,jump,5", "give stream, kind"), ("gps,jmp,1,2,3", "'jump'"), ("mag,jump,1,2,3", "gps or")):
        assert error in towline("simulate", tmp_path / "no", "--fault", text, expect=2).stderr
    plan = tmp_path / "plan.txt"
    plan.write_text("A,660000,6200000,660000,6200100\n")
    options = "--plan", plan, "--crs", "EPSG:32631", "--fault", "gps2,drift,50,100,0.5", "--speed-log"
    towline("simulate", tmp_path / "trial", *options)
    assert "stream 'gps2': the fixes from" in towline("process", tmp_path / "trial/survey.toml").stderr
