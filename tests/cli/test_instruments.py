"""A stream says what it is: in the survey file, on the command line, and in a draft."""

import shutil

import pytest

import telegram_examples as frames
from support import ROOT, nmea, read_csv, rows_of, towline
from towline_formats.messages.catalogue import library
from towline_processing import survey

DECLARED = """
[[message]]
name = "Thermometer"
fields = ["WaterTemperature"]
[[message]]
name = "SVP"
fields = ["SoundSpeed"]
"""


def stamped(*lines):
    return "".join(f"2024-05-12T12:00:{second:02d}.1Z {line}\n" for second, line in enumerate(lines))


def first_row(*arguments):
    return rows_of(towline("read", *arguments).stdout)[0]


@pytest.mark.parametrize("key", ['instrument = "SVP"', 'messages = ["SVP"]', 'instrument = "aml"'])
def test_the_stream_decides_between_declarations(write, key):
    log = write("svp.txt", stamped("1631.00"))
    path = write("survey.toml", f'[[stream]]\nname = "svp"\nfiles = "svp.txt"\n{key}\n{DECLARED}')
    assert towline("check", path).stderr == ""
    row = first_row(log, "--survey", path)
    assert (float(row["SoundSpeed"]), row.get("WaterTemperature")) == (1631, None)


def test_check_reports_declarations_that_a_stream_cannot_tell_apart(write):
    write("svp.txt", stamped("1631.00"))
    path = write("survey.toml", f'[[stream]]\nname = "svp"\nfiles = "svp.txt"\n{DECLARED}')
    assert "stream 'svp': Thermometer and SVP look alike" in towline("check", path).stderr
    path = write("survey.toml", '[[stream]]\nname = "s"\nfiles = "svp.txt"\ninstrument = ["sbe45", "krohne"]')
    assert "SBE45 and Krohne look alike" in towline("check", path).stderr


def test_the_same_numbers_as_two_instruments(write):
    log = write("log.txt", stamped("9.3978, 3.41084, 31.4794, 1483.348"))
    assert float(first_row(log, "--instrument", "sbe45")["Salinity"]) == 31.4794
    assert float(first_row(log, "--instrument", "krohne")["CoilTemperature"]) == 31.4794


def test_an_unknown_instrument_gets_the_nearest_name(write):
    path = write("survey.toml", '[[stream]]\nname = "s"\ninstrument = "knudson"')
    for command in (("check", path), ("read", path, "--instrument", "knudson"), ("instruments", "knudson")):
        assert "knudsen" in towline(*command, expect=2).stderr


def test_the_signs_of_angles_from_antennas(write):
    log = write("log.txt", stamped(nmea("PFEC,GPatt,123.4,+01.2,-00.5")))
    for flags, expected in (
        ((), (1.2, -0.5)),
        (("--pitch", "bow-down"), (-1.2, -0.5)),
        (("--roll", "port-down"), (1.2, 0.5)),
    ):
        row = first_row(log, *flags)
        assert (float(row["MotionPitch"]), float(row["MotionRoll"])) == expected


@pytest.mark.parametrize(
    ("keys", "baud"), [("", 9600), ('instrument = "ais"', 38_400), ('instrument = "ais"\nbaud = 9600', 9600)]
)
def test_the_usual_baud_rate_gives_way_to_the_users(write, keys, baud):
    assert survey.load(write("survey.toml", f'[[stream]]\nname = "s"\n{keys}')).streams[0].baud == baud


def test_the_library_is_listed_and_each_entry_explained():
    listed = {line.split()[0]: line.split() for line in towline("instruments").stdout.splitlines()[1:]}
    assert {"sbe45", "sbe38", "gill", "knudsen"} < set(listed)
    assert listed["sbe45"][1:3] == ["9600", "10"]
    assert all(towline("instruments", name).stdout.startswith(f"{name}: ") for name in listed)
    assert "Conductivity      S/m" in towline("instruments", "sbe45").stdout


def test_the_manual_has_every_instrument():
    page = (ROOT / "docs/instruments.md").read_text(encoding="utf-8")
    assert [
        each.name
        for each in library().values()
        if not each.layouts or not each.layouts[0].plug_in
        if f"`{each.name}`" not in page
    ] == []


def test_init_names_what_is_sure_and_guesses_nothing(data, tmp_path):
    for name in (
        "gnss_cnav",
        "tsg_sbe45_fwd",
        "flow_krohne_fwd",
        "thermo_sbe38_fwd",
        "wind_gill_fwdmast",
        "winch_rapp",
    ):
        shutil.copy(next(data.glob(f"skq201822s/*_{name}-*")), tmp_path)
    remarks = towline("init", tmp_path).stderr
    draft = survey.load(tmp_path / "survey.toml")
    named = {each.name: each.instrument for each in draft.streams}
    assert named == {"gnss_cnav": "gnss", "tsg_sbe45_fwd": "sbe45", "wind_gill_fwdmast": "gill"}
    (flow,) = (line for line in remarks.splitlines() if "flow_krohne_fwd:" in line)
    assert "krohne" in flow.partition("could be")[2] and "sbe45" in flow
    assert "thermo_sbe38_fwd: the lines do not say" in remarks and "it is empty" in remarks
    towline("process", draft.path)
    assert read_csv(tmp_path / "out/underway/2018-12-06.csv")["tsg_sbe45_fwd.Salinity"][1] == pytest.approx(
        31.48, abs=0.05
    )


def test_init_keeps_two_tagged_anemometers_apart(data, tmp_path):
    shutil.copy(data / "nbp1406-science/NBP1406_mwx1-2014-08-01", tmp_path)
    towline("init", tmp_path)
    assert survey.load(tmp_path / "survey.toml").streams[0].instrument == ["PUS:gill", "SUS:gill"]


def test_init_takes_a_binary_telegram_as_the_receiver(write, tmp_path):
    write("ins.bin", b"".join(frames.km_binary(second=second) for second in range(5)))
    towline("init", tmp_path)
    assert survey.load(tmp_path / "survey.toml").streams[0].instrument == "km-binary"
    towline("process", tmp_path / "survey.toml")
    assert read_csv(tmp_path / "out/all/vessel.csv")["GpsLon"].tolist() == [-22.5] * 5
