import re

import msgspec
import pytest

import generate
from support import ROOT
from towline_formats.columns import Flag
from towline_processing.survey.schema import SurveyFile

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_generated_pages_are_current():
    for name, text in generate.pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_every_survey_key_and_flag_is_documented():
    _, definitions = msgspec.json.schema_components([SurveyFile])
    keys = {key for definition in definitions.values() for key in definition["properties"]}
    page = "".join(each.read_text(encoding="utf-8") for each in PAGES)
    assert {key for key in keys if not re.search(rf"[`\[.]{key}[`\]]", page)} == set()
    conventions = (ROOT / "docs/conventions.md").read_text(encoding="utf-8")
    assert [flag for flag in Flag if f"| {flag.value} | `{flag.name}`" not in conventions] == []
