import re
import tomllib
import typing

import msgspec
import pytest

import generate
from keys.harness import sections_in
from page_examples import blocks
from support import ROOT
from towline_formats.columns import Flag
from towline_processing.survey.schema import file_type, override_type

SurveyFile, Override = file_type(), override_type()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_generated_pages_are_current():
    for name, text in generate.pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run docs/generate.py"


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in re.findall(r"(?m)^#+ (.*)", prose(page))]


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def faults(content, section):
    """Unknown keys and wrong values. An example may leave out keys that a whole file needs."""
    kinds, config = {each.encode_name: each.type for each in msgspec.structs.fields(section)}, section.__struct_config__
    kinds |= {config.tag_field: typing.Literal[config.tag]} if config.tag_field else {}
    for key, value in content.items():
        if key not in kinds:
            yield f"{key} is unknown"
        elif section is Override and isinstance(value, dict):
            by_name = typing.get_args(kinds[key])[1] is not typing.Any
            yield from faults({key: list(value.values()) if by_name else value}, SurveyFile)
        else:
            try:
                msgspec.convert(value, kinds[key])
                if key == "override":  # its own type takes any keys
                    yield from (fault for table in value for fault in faults(table, Override))
            except msgspec.ValidationError as error:
                if "missing required field" not in str(error):
                    yield f"{key}: {error}"
                    continue
                for table in value if isinstance(value, list) else [value]:
                    yield from min((list(faults(table, each)) for each in sections_in(kinds[key])), key=len)


def all_sections(section=SurveyFile):
    inner = (each for field in msgspec.structs.fields(section) for each in sections_in(field.type))
    return [section, *(found for each in inner for found in all_sections(each))]


def test_toml_examples_fit_the_survey_file():
    """One that starts with a key, and not with a section, may be the inside of any section."""
    examples = [(page, text) for page in PAGES for _, text in blocks(page, "toml")]
    for page, text in examples:
        sections = [SurveyFile] if re.match(r"(#.*\n|\n)*\[", text) else all_sections()
        assert min((list(faults(tomllib.loads(text), each)) for each in sections), key=len) == [], page.name
    assert examples


@pytest.mark.parametrize(
    "text", ["[[towed]]\ncabel = 1", "[vessel]\nantenna.up = 'high'", "[[override]]\ntowed.fish.cabel = 1", "[vesel]"]
)
def test_a_wrong_example_would_be_noticed(text):
    assert len(list(faults(tomllib.loads(text), SurveyFile))) == 1


def test_every_survey_key_and_flag_is_documented():
    _, definitions = msgspec.json.schema_components([SurveyFile])
    keys = {key for definition in definitions.values() for key in definition["properties"]}
    page = "".join(each.read_text(encoding="utf-8") for each in PAGES)
    assert {key for key in keys if not re.search(rf"[`\[.]{key}[`\]]", page)} == set()
    conventions = (ROOT / "docs/conventions.md").read_text(encoding="utf-8")
    assert [flag for flag in Flag if f"| {flag.value} | `{flag.name}`" not in conventions] == []
