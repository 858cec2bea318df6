import msgspec
import pytest

from support import ROOT
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.survey import subjects
from towline_processing.survey.sections.project import Override

GPS = '[[stream]]\nname = "gps"\n'


def test_every_section_is_optional(write):
    assert survey.load(write("survey.toml", "")).streams == []


def test_paths_are_relative_to_the_file(write):
    path = write("ship/survey.toml", '\ufeff[bus]\r\naddress = "ipc://bus"\r\n')
    assert survey.load(path).resolve("logs") == path.parent / "logs"
    assert survey.load(path).bus_address == f"ipc://{path.parent}/bus"


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[vesel]\n", "line 1: vesel: unknown key; did you mean 'vessel'?"),
        (GPS + '[[stream]]\nname = "b"\nbuad = 4800\n', "line 5: stream.buad: unknown key; did you mean 'baud'?"),
        (GPS + '[vessel]\nposition = "gps"\nantenna = { foward = 1 }', "line 5: vessel.antenna.foward: .* 'forward'"),
        (GPS + 'baud = "fast"', "line 3: stream.baud: expected a whole number, got text in quotes"),
        (GPS + 'heave = "upwards"', "line 3: stream.heave: 'upwards' is not allowed; choose from down, up"),
        ("[[stream]]\nbaud = 1\n", "line 1: stream: this needs the key `name`"),
        ('[stream]\nname = "gps"', r"write \[\[stream\]\], with two brackets"),
        (GPS + '[vessel]\nposition = "gsp"', "line 4: vessel.position: there is no stream 'gsp'; did you mean 'gps'"),
        (GPS + GPS, "line 4: stream.name: 'gps' is already taken"),
        ('[[stream]]\nname = "../up"', "will be a file name"),
        ('[[towed]]\nname = "vessel"\ncable = 1', "'vessel' is already taken"),
        ('[[towed]]\nname = "fish"\ncable = nan', "line 3: towed.cable"),
        (GPS + 'port = "a"\n[[stream]]\nname = "b"\nport = "a"', "line 6: stream.port: a is also the port of gps"),
        ('[[message]]\nname = "M"\nfields = [{ nmae = "A" }]', "message.fields.nmae: .* 'name'"),
        ('[[message]]\nname = "M"\nfields = []', "line 1: message: message 'M': it needs at least one field"),
        (GPS + '[clock]\nsource = "gps"\npps = "gps"', "line 5: clock.pps: the pulses need a stream of their own"),
        (GPS + 'port = "udp://:4001"\nforward = "udp://127.0.0.1:4001"', "line 4: stream.forward: .* straight back in"),
        (GPS + 'port = "udp://localhost:4001"\nforward = "udp://localhost:4001"', "straight back in"),
        ('[log]\ndir = "a\\u0000b"', "line 1: log: a folder's name holds a NUL character"),
        ('[log]\ncopy = "a\\u0000b"', "line 1: log: a folder's name holds a NUL character"),
        ('[log]\ndir = "C:\\Users"', "not valid TOML.*line 2.*Windows path"),
    ],
)
def test_a_mistake_is_named_with_its_place(write, text, error):
    with pytest.raises(InputError, match=f"survey.toml: .*{error}"):
        survey.load(write("survey.toml", text))


def test_a_forward_to_another_udp_port_is_no_loop(write):
    text = GPS + 'port = "udp://:4001"\nforward = "udp://127.0.0.1:4002"'
    assert survey.load(write("survey.toml", text)).streams[0].forwards[0].to == "udp://127.0.0.1:4002"


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_are_valid(path):
    loaded = survey.load(path)
    assert loaded.streams or loaded.recordings


def test_no_plug_in_can_take_a_name_that_the_survey_has():
    """Those of Towline's own subjects are taken as they register."""
    fields = (*msgspec.structs.fields(survey.Survey), *msgspec.structs.fields(Override))
    names = {each.encode_name for each in fields} | {name for name in dir(survey.Survey) if not name.startswith("_")}
    of_subjects = {name for each in subjects.section_keys() for name in (each.key, each.attribute)}
    assert names - of_subjects - set(subjects.CORE_KEYS) == set()


@pytest.mark.parametrize("section", ["sidescan", "subbottom"])
def test_a_recording_has_one_table_of_each_kind(write, section):
    text = '[[recording]]\nname = "a"\nfiles = "a"\nchain = "c"\n[[chain]]\nname = "c"\nsteps = [{ step = "unify" }]\n'
    with pytest.raises(InputError, match=rf"line 11: .*'a' has a \[\[{section}\]\] already"):
        survey.load(write("survey.toml", text + 2 * f'[[{section}]]\nrecording = "a"\n'))
