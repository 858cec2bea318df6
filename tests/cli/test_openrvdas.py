"""`towline openrvdas`. The YAML is our own; `parse`, with which OpenRVDAS reads a format, gives the right values."""

import os
import re
import socket
import tomllib

import parse
import pytest
import yaml

from page_examples import run_page
from support import nmea, rows_of, towline
from towline_formats.messages.decoder import Decoder
from towline_processing.survey import load

STAMP = "2026-03-01T10:00:00.000000Z"


def converter(pattern, convert):
    return parse.with_pattern(pattern, re.compile(pattern).groups)(lambda text: convert(text) if text else None)


def degrees(text):
    return float(text) // 100 + float(text) % 100 / 60


NUMBER = r"\s*[-+]?[\d.]*(?:[eE][-+]?\d+)?"
TYPES = {name: converter(NUMBER, float) for name in ("od", "of", "og")}
TYPES |= {"ow": converter(r"\w*", str), "nc": converter("[^,]*", str), "nlat": converter(NUMBER, degrees)}


def reader(kind="SerialReader", **arguments):
    return {"class": kind, "kwargs": arguments}


FILE = {"class": "LogfileWriter", "kwargs": {"filebase": "/var/log/x"}}


@pytest.fixture
def converted(write, tmp_path):
    """The survey file that some YAML gives, which has passed `check`, and what the command printed."""

    def convert(*documents, options=()):
        texts = [each if isinstance(each, str) else yaml.safe_dump(each, sort_keys=False) for each in documents]
        paths = [write(f"in/{number}.yaml", text) for number, text in enumerate(texts)]
        printed = towline("openrvdas", *paths, "-o", tmp_path / "survey.toml", *options).stdout
        assert "look alike" not in towline("check", tmp_path / "survey.toml").stderr
        return tomllib.loads((tmp_path / "survey.toml").read_text(encoding="utf-8")), printed

    return convert


@pytest.fixture
def decoded(converted, tmp_path):
    """The values of some lines, by a type with these formats, and what the command printed."""

    def decode(formats, *lines, units=None):
        kind = {"format": formats, "fields": {name: {"units": unit} for name, unit in (units or {}).items()}}
        _, printed = converted({"devices": {"box": {"device_type": "Box"}}, "device_types": {"Box": kind}})
        survey = load(tmp_path / "survey.toml")
        decoder = Decoder(survey.messages, instrument=survey.streams[0].instrument)
        return [getattr(decoder.decode(line.encode())[0], "values", None) for line in lines], printed

    return decode


@pytest.mark.parametrize(
    ("format", "line"),
    [
        ("{A:f},{B:d},{C:w}", "1.5,-3,ok"),
        ("{A:g}{:s}{B:g}{:s}{C:w}", "1.5e3 \t 2\tEquil"),
        ("BOX;{A:of};{B:od};{C:ow}", "BOX;2.5;7;x"),
        ("t1= {A:f}, c1= {B:f}, s= {C:f}", "t1= 21.8054, c1= 5.17647, s= 36.5878"),
        ("{A:g}Hz,{B:f},,,{C:d} m", "3.5Hz,4396.03,,,12 m"),
        ("{A:d}:{B:d} {C:x}", "01:022470 1F"),
        ("{A:>8.2f} {:d} {B:>g}", "12.25 9 -7.5"),
        ("{{{A:f}}} {B:S}", "{1.25} a/b"),
        ("\x02{A:f},{B:f}\x03", "\x021.5,2.5\x03"),
        ("W{A:d} {Text}", "W12 all is well, so far"),
        ("$PXYZ,ABC,{A:f},M,{B:f},M*{Checksum:x}", nmea("PXYZ,ABC,1.5,M,-2.5,M")),
        ("@BOX,{A:f},{B:f}*{Checksum:x}", "@BOX,1.5,2.5*3C"),
        ("#{A:d}/{B:d}/{C:d} {D:f}", "#12/05/18 2.88"),
    ],
)
def test_a_format_gives_the_values_that_parse_gives(decoded, format, line):
    right = parse.parse(format, line, TYPES).named
    right.pop("Checksum", None)
    assert decoded(format, line)[0] == [right]


def test_the_bulk_decoder_reads_labelled_fields_too(decoded, write, tmp_path):
    decoded(["t1={A:f}, c1={B:f}", "t1={A:f}, c2={C:f}"])
    lines = [f"{STAMP} t1={10 + row}.5, c{1 + row % 2}={row + 100}.25\n" for row in range(80)]
    log = write("X_box-2026-03-01", "".join([*lines, f"{STAMP} t1= 1.5,c1=NAN\n"]))
    rows = rows_of(towline("read", "--survey", tmp_path / "survey.toml", log).stdout)
    assert [(row["A"], row["B"], row["C"]) for row in (*rows[:2], rows[-1])] == [
        ("10.5", "100.25", ""),
        ("11.5", "", "101.25"),
        ("1.5", "", ""),
    ]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('fields = ["A", { name = "B", before = "" }]', "not empty"),
        ('fields = ["A", { name = "B", before = "=", optional = true }]', "none that is optional"),
        ('prefix = "$PXYZ"\nfields = ["A", { name = "B", before = "=" }]', "parted by commas"),
        ('prefix = "AB"\nfields = [{ name = "B", type = "u8", before = "=" }]', "only for a message of text"),
    ],
)
def test_a_label_that_cannot_work_is_refused(write, keys, cause):
    assert cause in towline("check", write("survey.toml", f'[[message]]\nname = "M"\n{keys}'), expect=2).stderr


def test_without_a_definition_path_the_usual_folders_are_read(converted, write):
    write("local/sensor/a.yaml", "a: {model: Old}\nOld: {fields: [[A, float]]}")
    write("local/devices/a.yaml", "a: {device_type: New}\nNew: {format: '{B:f}'}")
    own = {"readers": reader(port="/dev/b"), "transforms": reader("ParseTransform", field_patterns=["{C:d};{D:d}"])}
    loggers = {"a": {"configs": {"on": {"readers": reader(port="/dev/a")}}}, "b": {"configs": {"on": own}}}
    survey, _ = converted({"loggers": loggers})
    assert [each["instrument"] for each in survey["stream"]] == ["New", "b"]
    assert [each["fields"] for each in survey["message"]] == [["B"], ["C", "D"]]


def test_formats_that_differ_in_fixed_text_or_length_keep_their_own_names(decoded):
    formats = ["{A:f},N,{B:f}", "{A:f},K,{C:f}", {"MET": ["MET,{D:f}", "MET,{D:f},{E:f},{F:w}"]}]
    (first, second, short, long), _ = decoded(formats, "1.0,N,2.0", "1.0,K,3.0", "MET,4.0", "MET,4.0,5.0,x")
    assert (first, second) == ({"A": 1, "B": 2}, {"A": 1, "C": 3})
    assert (short["D"], long) == (4, {"D": 4, "E": 5, "F": "x"})


@pytest.mark.parametrize(
    "position", ["{Latitude:nlat},{NorS:w},{Longitude:nlat},{EorW:w}", "{Lat:nlat_dir},{Lon:nlat_dir}"]
)
def test_a_position_gets_its_sign(decoded, position):
    (values,), _ = decoded(f"POS,{position},{{A:d}}", "POS,2230.00,S,01715.00,W,3")
    assert values == {"GpsLat": -22.5, "GpsLon": -17.25, "A": 3}


def test_a_known_name_with_another_unit_is_not_taken_for_towlines(decoded):
    units = {"Depth": "feet", "WindSpeed": "knots", "Altitude": "meters"}
    (values,), printed = decoded("X {Depth:f} {WindSpeed:f} {Altitude:f} {Message:w}", "X 1.0 2.0 3.0 hi", units=units)
    assert values == {"DepthSent": 1, "WindSpeedSent": 2, "Altitude": 3, "MessageSent": "hi"}
    assert "Box.Depth, Box.WindSpeed, Box.Message: Towline has this name with another unit" in printed


@pytest.mark.parametrize(
    ("formats", "cause"),
    [
        (["{A:2d}{B:2d}"], "nothing stands between"),
        (["{A:own}"], "the type 'own'"),
        ([r"^(?P<A>\d+)"], "regular expression"),
        (["Y,{A:d}", "Y,{B:f}"], "cannot tell its formats apart"),
        (["$PXYZ,{T:d},A,{A:f}", "$PXYZ,{T:d},B,{B:f}"], "cannot tell its formats apart"),
    ],
)
def test_a_format_that_cannot_be_declared_is_listed_and_costs_no_other(decoded, formats, cause):
    (values,), printed = decoded([*formats, "OK,{Z:f}"], "OK,1.5")
    assert values == {"Z": 1.5}
    assert cause in printed.partition("To check:")[0]


def test_sentences_of_the_library_need_no_declaration(converted):
    formats = ["${:2l}HDT,{H:of},T*{C:x}", "$INGGA,{T:f},{Rest}", "$PSXN,23,{R:f},{P:f},{H:f},{V:f}*{C:x}"]
    formats += ["!AIVDM,{Rest}", "$PSXN,24,{R:f}*{C:x}", "$PASHR,POS,{N:d}*{C:x}", "${:2l}RSA,{Rudder:f},A*{C:x}"]
    survey, _ = converted({"a": {"category": "device", "device_type": "T"}, "T": {"format": formats}})
    assert survey["stream"][0]["instrument"] == ["gyro", "gnss", "PSXN23", "AIS", "PSXN24", "PASHRPOS", "RSA"]
    assert [each["prefix"] for each in survey["message"]] == ["$PSXN,24", "$PASHR,POS", "$RSA"]


def test_the_oldest_definitions_have_models_and_lists_of_fields(converted, tmp_path):
    sensors = '{"mast": {"model": "Mast"}, "pump": {"model": "Pump"}, "odd": {"model": "Odd"}}'
    models = r"""{  # JSON with comments
        "Mast": {"messages": {"AIR": {"fields": [["Warm", "float"], ["Note", "str"]]},
                              "$HEHDT": "$HEHDT", "$PBOX": "$PBOX"}},
        "$PBOX": {"messages": {"7": {"fields": [["Tilt", "float"]]}}},
        "Pump": {"field_delimiter": "\\s+", "fields": [["Rate", "float"], ["Count", "int"]]},
        "Odd": {"field_delimiter": "[ :]", "fields": [["A", "int"], ["B", "int"]]}}"""
    _, printed = converted(sensors, models)
    survey = load(tmp_path / "survey.toml")
    mast, pump = (Decoder(survey.messages, instrument=each.instrument) for each in survey.streams[:2])
    assert mast.decode(b"AIR,12.5,dry")[0].values == {"Warm": 12.5, "Note": "dry"}
    assert mast.decode(nmea("PBOX,7,-1.5").encode())[0].values == {"Tilt": -1.5}
    assert pump.decode(b"1.5 \t 7")[0].values == {"Rate": 1.5, "Count": 7}
    assert "Odd: its field_delimiter" in printed


@pytest.mark.parametrize(
    ("component", "keys"),
    [
        (reader(port="/dev/x"), {"port": "/dev/x", "baud": 9600}),
        (
            reader(port="/dev/x", baudrate=1200, bytesize=7, parity="E", stopbits=2, rtscts=True, eol=r"\x03"),
            {"baud": 1200, "data_bits": 7, "parity": "even", "stop_bits": 2, "flow": "rtscts", "terminator": r"\x03"},
        ),
        (reader(port="/dev/x", eol=r"\r"), {"terminator": None}),
        (
            reader(
                "PolledSerialReader",
                port="/dev/x",
                start_cmd=["A\r", "__PAUSE__ 2", "B\r"],
                pre_read_cmd=["TS\r", "__PAUSE__ 5"],
            ),
            {"startup": ["A\r", "B\r"], "startup_delay": 2, "poll": "TS\r", "poll_interval": 5},
        ),
        (reader("UDPReader", port=5000), {"port": "udp://:5000"}),
        (reader("UDPReader", port=5000, interface="127.0.0.1"), {"port": "udp://127.0.0.1:5000"}),
        (reader("UDPReader", port=5000, source="239.1.1.1"), {"port": "udp://239.1.1.1:5000"}),
        (
            reader("UDPReader", port=5000, mc_group="239.1.1.1", interface="127.0.0.1"),
            {"port": "udp://239.1.1.1:5000", "interface": "127.0.0.1"},
        ),
        (reader("NetworkReader", network=":5000"), {"port": "udp://:5000"}),
        (reader("NetworkReader", network="127.0.0.1:4001"), {"port": "tcp://127.0.0.1:4001"}),
        (reader("TCPReader", port=4001), {"port": "tcp-server://:4001"}),
    ],
)
def test_a_reader_gives_the_port_and_its_settings(converted, component, keys):
    survey, printed = converted({"loggers": {"a": {"configs": {"on": {"readers": component}}}}})
    assert {key: survey["stream"][0].get(key) for key in keys} == keys
    assert "Not carried over" not in printed


def test_the_old_cruise_file_lists_its_configs_apart(converted):
    serial = {"readers": reader(port="/dev/a"), "transforms": {"class": "PrefixTransform", "kwargs": {"prefix": "box"}}}
    send = {"class": "ComposedWriter", "kwargs": {"writers": reader("UDPWriter", port=6224)}}
    configs = {
        "a->off": {},
        "a->net": serial | {"writers": [send], "stderr_writers": [FILE]},
        "a->file": serial | {"writers": [send, FILE]},
        "b->on": {
            "readers": reader("UDPReader", port=5000),
            "transforms": {"class": "SliceTransform"},
            "writers": FILE,
        },
        "c->on": {"readers": reader("UDPReader", port=5000)},
        "all->file": {"readers": reader("UDPReader", port=6224), "writers": FILE},
        "db->on": {"readers": reader("DatabaseReader")},
        "bad->on": {"readers": reader(port="/dev/b", parity="Q")},
    }
    loggers = {
        name.partition("-")[0]: {"configs": [each for each in configs if each[:2] == name[:2]]} for name in configs
    }
    modes = {
        False: {"a": "a->off"},
        "in port": {"a": "a->net", "b": "b->on"},
        "relayed": {"a": "a->net", "all": "all->file"},
        "sea": {"a": "a->file", "b": "b->on"},
    }
    cruise = {"cruise": {"id": "XY01"}, "loggers": loggers, "modes": modes, "configs": configs}
    survey, printed = converted(cruise, {"box": {"device_type": "T"}, "T": {"format": "{A:f}"}})
    assert survey["project"]["name"] == "XY01"
    assert [(each["name"], each.get("instrument")) for each in survey["stream"]] == [("a", "T"), ("b", None)]
    assert survey["mode"] == [
        {"name": "off", "others": "off"},
        {"name": "in_port", "others": "logged", "watched": ["a"]},
        {"name": "relayed", "others": "logged", "off": ["b"]},
        {"name": "sea", "others": "logged"},
    ]
    for part in ("b: SliceTransform", "c: no stream of its own", "all: no stream", "db: no stream", "bad: all of it"):
        assert f"- {part}" in printed
    assert "towline mode SURVEY.toml off" in printed


TEMPLATES = """
config_templates:
  listening:
    readers: [{class: UDPReader, kwargs: {port: <<udp>>}}]
logger_templates:
  serial:
    configs:
      off: {}
      net: &net
        readers:
        - class: SerialReader
          kwargs:
            port: /dev/tty_<<logger>>
            baudrate: <<baud|<<usual|4800>>>>
        writers: [{class: UDPWriter, kwargs: {port: <<relay>>}}]
      file:
        <<: *net
        transforms:
        - class: TimestampTransform
          mirror_to: {class: LogfileWriter, kwargs: {filebase: /data/<<logger>>}}
"""
CRUISE = """
includes: [templates/*.yaml]
cruise: {id: <<cruise>>}
variables: {cruise: XY02, relay: 6224}
loggers:
  tsg1: {logger_template: serial, variables: {baud: 19200}}
  gyro: {logger_template: serial}
  wind:
    variables: {udp: 5001}
    configs:
      off: {}
      on: {config_template: listening}
  lost: {logger_template: absent}
  parser:
    configs:
      on:
        readers: {class: UDPReader, kwargs: {port: <<relay>>}}
        transforms: {class: ParseTransform, kwargs: {definition_path: /opt/openrvdas/local/ship/devices.yaml}}
modes:
  quiet: [tsg1-off, gyro-net, wind-off, parser-on]
  sea: [tsg1-file, gyro-file, wind-on, parser-on]
"""
DEVICES = """
includes: [local/ship/devices.yaml, local/types.yaml]
devices:
  tsg1: {device_type: SBE45, serial_number: "45\\n[evil]"}
"""


def test_the_manual_on_a_cruise_file_with_templates(write, tmp_path):
    write("openrvdas/templates/all.yaml", TEMPLATES)
    write("openrvdas/local/ship/cruise.yaml", CRUISE)
    write("openrvdas/local/ship/devices.yaml", DEVICES)
    write("openrvdas/local/types.yaml", "device_types: {SBE45: {format: '{Temp:f},{Cond:f},{Sal:f}'}}")
    write("old/XY01_tsg1-2026-03-01", f"{STAMP} 9.3978, 3.41084, 31.4794\n")
    ran = run_page("docs/openrvdas.md", tmp_path)
    assert "lost: the template absent is in none of the files" in ran.output("openrvdas")
    assert rows_of(ran.output("towline read"))[0]["Salinity"] == "31.4794"
    survey = load(tmp_path / "survey.toml")
    ports = [(each.name, each.port, each.baud) for each in survey.streams]
    assert ports == [("tsg1", "/dev/tty_tsg1", 19200), ("gyro", "/dev/tty_gyro", 4800), ("wind", "udp://:5001", 9600)]
    switches = {mode.name: [mode.switch_of(name) for name in survey.stream_names] for mode in survey.modes}
    assert switches == {"quiet": ["off", "watched", "off"], "sea": ["logged", "logged", "watched"]}
    assert (survey.project.name, load(tmp_path / "ashore.toml").streams[0].files) == ("XY02", "old/XY01_tsg1-[0-9]*")


def test_no_port_is_opened(converted, tmp_path, monkeypatch):
    """Opening the pipe would wait for ever."""
    os.mkfifo(pipe := tmp_path / "pipe")
    monkeypatch.setattr(socket, "socket", None)
    configs = {"on": {"readers": [reader(port=str(pipe)), reader("UDPReader", port=5000, interface="127.0.0.1")]}}
    survey, printed = converted({"includes": [str(pipe)], "loggers": {"a": {"configs": configs}}})
    assert [each["name"] for each in survey["stream"]] == ["a", "a_2"]
    assert "pipe: no such file" in printed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: [1\nb: 2", "line 2: not valid YAML"),
        ("a: !!python/name:os.getcwd", "line 1: not valid YAML"),
        ("a: &a [*a]", "nested too deeply"),
        ("some words", "it has no keys"),
        ("", "no logger, device or device type"),
        (
            "loggers: {a: {configs: {on: {readers: {class: SerialReader, kwargs: {port: <<p>>}}}}}}",
            "<<p>> has no value",
        ),
    ],
)
def test_a_file_that_gives_nothing_is_an_error(write, tmp_path, text, cause):
    assert cause in towline("openrvdas", write("c.yaml", text), "-o", tmp_path / "s.toml", expect=2).stderr
    assert not (tmp_path / "s.toml").exists()


def test_a_survey_file_is_never_replaced(write):
    survey = write("survey.toml", "# mine")
    assert "exists" in towline("openrvdas", write("c.yaml", "T: {format: '{A:f}'}"), "-o", survey, expect=2).stderr
    assert survey.read_text() == "# mine"


def numbers(names, between=","):
    return between.join(f"{{{name}:g}}" for name in names.split())


FIX = "{Latitude:nlat},{NorS:w},{Longitude:nlat},{EorW:w}"
RECEIVER = [
    "${:2l}GGA,{Clock:f}," + FIX + ",{GpsFixQuality:d},{GpsSatNum:d},{GpsHorizDilution:of},{GpsAltSea:of},{}",
    "${:2l}VTG,{GpsCourseT:of},T,{:of},M,{Knots:of},N,{}",
    "${:2l}HDT,{GpsHeading:g},T*{:x}",
    "$PSXN,23,{MotionRoll:g},{MotionPitch:g},{GpsHeading:g},{HeaveDown:g}*{:x}",
]
WIND = "%s,{:nc},{WindAngle:g},{WindSpeed:g},M,{AirSoundSpeed:g},{SonicTemperature:g},{WindStatus:d},{:nc}"
# Where the library will decode a format, its fields have the names of the library's columns.
PALMER = {
    "s330 seap PCOD gyr1": RECEIVER,
    "gp02": ["$GPGLL," + FIX],
    "mbdp": ["$KIDPT,{EchoDepth:g},{EchoOffset:g},{EchoRange:g}*{:x}"],
    "knud": ["{EchoFrequencyLow:g}kHz,{EchoDepthLow:of},{EchoFlagLow:od},,,,{SoundSpeed:g},{GpsLat:f},{GpsLon:f}"],
    "tsg1 tsg2": ["{Warmth:og},{Siemens:og},{Salt:og},{Sound:og}", "{Warmth:og},{Siemens:og},{Salt:og}"],
    "twnc cwnc": ["{:nc},{:ti},{WinchName:nc},{CableTension:of},{CableSpeed:of},{Payout:of},{:g}"],
    "grv1": ["{Period:d}:{Counts:d} {Fault:d}"],
    "rtmp": ["{Intake:g}"],
    "svp1": ["{Well:g}"],
    "eng1": [numbers("A B C D E F G H", " ") + " {I:w} {J:w} {K:g} {L:g}"],
    "hdas": [numbers("A B C D E F G H I", " ")],
    "pco2": [numbers("A B C D E F G H I J", "{:s}") + "{:s}{K:w}"],
    "pguv": ["{Day:d} {Hour:d} " + " ".join(f"{{{name}:of}}" for name in "ABCDEFGHIJ")],
    "mwx1": ["MET," + numbers("A B C D E F G H I J"), WIND % "PUS", WIND % "SUS"],
}


def in_towlines_terms(fields):
    for name, side, column in (("Latitude", "NorS", "GpsLat"), ("Longitude", "EorW", "GpsLon")):
        if name in fields:
            fields[column] = fields.pop(name) * (-1 if fields.pop(side) in "SW" else 1)
    if "HeaveDown" in fields:
        fields["MotionHeave"] = -fields.pop("HeaveDown")
    renamed = {"CableSpeed": "CableSpd", "Payout": "CableLen"}
    return {renamed.get(name, name): value for name, value in fields.items() if name not in ("Clock", "Knots")}


def test_the_palmers_logs_give_the_values_of_their_formats(converted, data, tmp_path):
    types = {names: {"format": formats} for names, formats in PALMER.items()}
    devices = {name: {"device_type": names} for names in PALMER for name in names.split()}
    devices["s330"]["fields"] = {"GpsHeading": "Bow", "GpsCourseT": "Track"}
    loggers = {name: {"configs": {"on": {"readers": reader(port=f"/dev/tty_{name}")}}} for name in devices}
    inputs = {
        "wind_dir_field": "WindAngle",
        "heading_field": "Bow",
        "course_field": "Track",
        "zero_line_reference": 270,
    }
    loggers["wind"] = {"configs": {"on": {"transforms": reader("TrueWindsTransform", **inputs)}}}
    survey, _ = converted({"loggers": loggers}, {"devices": devices, "device_types": types})
    assert survey["derived"] == [{"name": "wind", "true_wind": "mwx1.PUS", "heading": "s330", "course": "s330"}]
    assert survey["stream"][-1]["mounting"] == {"heading": -90}
    for name, device in devices.items():
        (log,) = data.glob(f"nbp1406*/NBP1406_{name}-*")
        lines = log.read_bytes().decode().split("\n")[:300]
        (part := tmp_path / log.name).write_text("\n".join(lines) + "\n")
        rows = rows_of(towline("read", "--survey", tmp_path / "survey.toml", part).stdout)
        formats = [parse.compile(each, TYPES) for each in PALMER[device["device_type"]]]
        compared = 0
        for line, row in zip(filter(None, lines), rows, strict=True):
            for found in filter(None, (each.parse(line.partition(" ")[2].strip()) for each in formats)):
                right = in_towlines_terms(found.named)
                got = {key: row[key] if isinstance(right[key], str) else float(row[key] or "nan") for key in right}
                assert got == pytest.approx(right, abs=1e-9), (name, line)
                compared += 1
        assert compared > 30, name
