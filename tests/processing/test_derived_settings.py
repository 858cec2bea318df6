"""What `towline check` says of `[[derived]]`."""

import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derived_ship import derived
from support import ns, towline
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.derived.arithmetic import evaluate
from towline_processing.engine.validation import check
from towline_processing.survey import formulas

STREAMS = """
[[stream]]
name = "gps"
[[stream]]
name = "tsg"
instrument = "sbe45"
[[stream]]
name = "ct-15"
[[stream]]
name = "masts"
instrument = ["PUS:gill", "SUS:gill"]
[vessel]
position = "gps"
"""
SHEET = {"serial": "A1", "date": "2026-01-10", "polynomial": [0, 1]}


def formula(text, name="x", **keys):
    return derived(name, formula=text, unit="m", **keys)


def calibration(*sheets):
    return derived("x", calibrate="tsg.Salinity", unit="", calibration=list(sheets))


def table(rows):
    return calibration({"serial": "A1", "date": "2026-01-10", "table": rows})


MISTAKES = [
    (
        formula("tgs.Salinity"),
        "line 16: derived.formula: there is no stream or derived value 'tgs'; did you mean 'tsg'",
    ),
    (formula("tsg.Salinty"), "derived 'x': 'tsg' has no column 'Salinty'; did you mean 'Salinity'"),
    (formula("tsg.WindSpeed"), "'tsg' has no column 'WindSpeed'"),
    (formula("gps.GpsHeadng"), "did you mean 'GpsHeading'"),
    (formula("gps.Talker"), "has no column 'Talker'"),
    (formula("gps.HTD.GpsHeading"), "has no message 'HTD'"),
    (formula("tsg"), "name one of its columns"),
    (formula("ct-1.0"), "write 'ct-15.Column' in single quotes"),
    (formula("ct-15.Volt"), "in single quotes"),
    (formula("tsg.Salinity", select={"Tlaker": "GP"}), "no column 'Tlaker' to select by"),
    (formula("2 + 2"), "it has no input"),
    (formula(""), "is not arithmetic"),
    (formula("1,5 * tsg.Salinity"), "decimal point"),
    (formula("sin(tsg.Salinity)"), "write `sind`"),
    (formula("log(tsg.Salinity)"), "write `ln`"),
    (formula("sqr(tsg.Salinity)"), "did you mean 'sqrt'"),
    (formula("max(tsg.Salinity)"), "takes 2"),
    (formula("tsg.Salinity # + 1"), "cannot hold #"),
    (formula("tsg.Salinity > 3"), "may hold only"),
    (formula("open('survey.toml').read()"), "may hold only"),
    (formula("[tsg.Salinity] * 10"), "may hold only"),
    (formula("tsg.Salinity * 1e999"), "too large"),
    (formula("(" * 400 + "tsg.Salinity" + ")" * 400), "is not arithmetic"),
    (formula("-" * 900 + "tsg.Salinity"), "operations in a row"),
    (formula("tsg.Salinity + " * 100 + "1"), "longer than 1000"),
    (formula("x + 1"), "it depends on itself: x uses x"),
    (formula("y") + formula("z", "y") + formula("x", "z"), "x uses y uses z uses x"),
    (formula("tsg.Salinity") + formula("x.Valeu", "y"), "did you mean 'Value'"),
    (formula("tsg.Salinity", "gps"), "'gps' is already taken"),
    (formula("tsg.Salinity", "Vessel"), "is already taken"),
    (formula("tsg.Salinity", column="GpsTime"), "cannot be its column"),
    (formula("tsg.Salinity", column="WindSpeed"), "WindSpeed is always in m/s"),
    (formula("tsg.Salinity", seconds=5), "derived.seconds: it cannot go with `formula`"),
    (formula("tsg.Salinity", average="tsg.Salinity"), "give one of"),
    (formula("tsg.Salinity") + '[[qc.range]]\nstream = "x"\ncolumn = "Valeu"', "qc.range: 'x' has no column"),
    (derived("x", formula="tsg.Salinity"), "needs the key `unit`"),
    (derived("x", average="tsg.Salinity"), "needs the key `seconds`"),
    (derived("x", average=["gps.GpsSpeed", "gps.GpsCourseT"], seconds=9), "a direction and then a speed"),
    (derived("x", average=["gps.GpsCourseT", "tsg.Salinity"], seconds=9), "of the same message"),
    (derived("x", true_wind="tsg"), "'tsg' has no column 'WindAngle'"),
    (derived("x", true_wind="masts"), "name one, as in masts.PUS"),
    (derived("x", true_wind="masts.PSU"), "has no message 'PSU'"),
    (derived("x", true_wind="masts.PUS", heading="gyro"), "derived.heading: there is no stream 'gyro'"),
    (derived("x", true_wind="masts.PUS", heading="tsg"), "'tsg' has no column 'GpsHeading'"),
    (calibration(), "needs a [[derived.calibration]]"),
    (calibration({"polynomial": [0, 1], "date": "2026-01-10"}), "needs the key `serial`"),
    (calibration(SHEET | {"polynomial": [2]}), "at least a constant and a scale"),
    (calibration(SHEET | {"table": [[0, 0], [1, 1]]}), "either `polynomial` or `table`"),
    (calibration(SHEET, SHEET), "number 2, of 'A1': it needs `start`"),
    (calibration(SHEET | {"start": "2026-03-02"}, SHEET | {"start": "2026-03-01"}), "must be after"),
    (table([[0, 0], [2, 1], [1, 2]]), "all rise or all fall"),
    (table([[0, 0], [0, 1]]), "all rise or all fall"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_is_named(write, text, message):
    path = write("survey.toml", STREAMS + text)
    with pytest.raises(InputError) as error:
        check(survey.load(path))
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


def test_check_exits_with_2_for_a_column_that_the_logger_does_not_mind(write):
    path = write("survey.toml", STREAMS + formula("tsg.Salinty"))
    assert survey.load(path).derived[0].name == "x"
    assert "did you mean 'Salinity'" in towline("check", path, expect=2).stderr


def test_a_start_may_be_a_plain_date_and_a_serial_a_number(write):
    text = '[[derived]]\nname = "x"\ncalibrate = "tsg.Salinity"\nunit = ""\n[[derived.calibration]]\nserial = 222\n'
    text += "date = 2026-01-10\nstart = 2026-03-02\npolynomial = [0, 1]"
    assert survey.load(write("survey.toml", STREAMS + text)).derived[0].calibrations[0].start_time == ns("2026-03-02")


def test_loading_needs_no_numpy(write):
    path = write("survey.toml", STREAMS + formula("sqrt(tsg.Salinity)", "y") + calibration(SHEET))
    code = "import sys; from towline_processing import survey; survey.load(sys.argv[1]); print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True).stdout == "False\n"


PIECES = st.sampled_from(
    [*"+-*/^%(),.'\\ \n\0[]", "a.B", "9", "1e308", "0", "sqrt(", "max(", "if", "lambda:", "1j", "é"]
)


@given(st.lists(PIECES, max_size=12).map("".join))
def test_any_text_is_refused_or_gives_a_number(text):
    try:
        tree = formulas.parse(text)
    except InputError:
        return
    assert abs(evaluate(tree, dict.fromkeys(formulas.inputs_of(tree), 9.0))) != float("inf")
