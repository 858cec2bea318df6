"""A program that was written against a release still works."""

import msgspec
import pytest

from compatibility import (
    RELEASES,
    commands,
    deliverables,
    orders,
    python_names,
    recorded,
    sample_surveys,
    samples,
    services,
    survey_keys,
    vocabulary,
)
from compatibility.comparing import losses
from support import towline, wait_until
from towline_formats import logs
from towline_processing import survey

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_python_names(release):
    assert list(python_names.breaks(recorded(release, "python"))) == []


def test_commands(release):
    assert list(commands.breaks(recorded(release, "commands"))) == []


def test_orders(release):
    assert list(orders.breaks(recorded(release, "orders"))) == []


@pytest.mark.parametrize("kind", sample_surveys.WRITERS)
def test_deliverables(release, kind, tmp_path):
    if kind not in (released := recorded(release, "deliverables")):
        pytest.skip("that release had no such sample")
    samples.unpack(release, tmp_path)
    assert list(deliverables.breaks(released[kind], deliverables.describe(tmp_path / "surveys" / kind))) == []


def test_survey_keys(release, tmp_path):
    assert list(survey_keys.breaks(recorded(release, "survey-keys"), tmp_path)) == []


def test_a_survey_can_be_made_and_changed_by_keyword(release, write):
    for example in recorded(release, "survey-keys").values():
        loaded = survey.load(write("survey.toml", example["content"]))
        keywords = example.get("keywords", example["attributes"])
        sections = {name: getattr(loaded, name) for name in (*keywords, "path")}
        assert isinstance(loaded, survey.Survey)
        for made in (survey.Survey(**sections), msgspec.structs.replace(survey.load(write("b.toml", "")), **sections)):
            assert {name: getattr(made, name) for name in sections} == sections


@pytest.mark.filterwarnings("ignore::towline_formats.errors.InputWarning")
def test_vocabulary(release, write):
    released = recorded(release, "vocabulary")
    assert list(losses(released, vocabulary.describe())) == []
    log = write("gyro.log", "2026-03-01T10:15:02.481203Z $HEHDT,218.53,T*12\n")
    rows = {name: len(logs.read(log, name)) for name in vocabulary.names(released, "message")}  # refuses an unknown one
    assert {name for name in rows if rows[name]} == {"HDT"}
    instruments = enumerate(vocabulary.names(released, "instrument"))
    streams = "".join(f'[[stream]]\nname = "s{number}"\ninstrument = "{name}"\n' for number, name in instruments)
    path = write("survey.toml", f"{streams}[qc]\noff = {vocabulary.names(released, 'rule')}")
    assert "is valid" in towline("check", path).stdout


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with services.watch(tmp_path_factory.mktemp("watch")) as running:
        yield running


def test_bus_topics_and_routes(release, client):
    released, looks = recorded(release, "services"), iter(range(200))

    def has_all_or_had_its_chance():
        client.look()
        return next(looks, None) is None or not any(services.breaks(released, client))

    wait_until(has_all_or_had_its_chance)
    assert list(services.breaks(released, client)) == []
    client.seen.pop("line/ off")
    assert list(services.breaks(released, client)) == ["line/ off is gone"]
