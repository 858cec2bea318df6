"""Each reader gives a result, or one error that names the file. No row is lost without a word."""

import pytest
from hypothesis import given

from damage import damaged, few, outcome, with_a_damaged_row
from input_samples import WORLD
from readers import READERS
from towline_formats import plugins
from towline_formats.errors import gathering
from towline_formats.kinds import kind_of


@pytest.fixture
def saved(write, name):
    """Writes the file that the reader is given."""
    path = write(READERS[name].file, "")
    path.with_suffix(".wld").write_text(WORLD)  # for an image
    return lambda content: write(path.name, content)


def test_every_registered_format_has_an_entry():
    formats = plugins.load("formats", lambda each: each)
    covered = [reader.format for reader in READERS.values()]
    assert [name for name, each in formats.items() if plugins.is_own("formats", name) and each not in covered] == []


@pytest.mark.parametrize("name", READERS)
def test_damage_gives_a_result_or_one_clear_error(name, saved):
    reader = READERS[name]
    for sample in reader.contents():
        assert outcome(reader.read, saved(sample)) is not None
    assert reader.format in (None, kind_of(saved(reader.contents()[0])))

    @few
    @given(damaged(*reader.contents()) | reader.wrong_values)
    def check(content):
        outcome(reader.read, saved(content))

    check()


@pytest.mark.parametrize("name", [name for name, reader in READERS.items() if reader.rows])
def test_a_row_with_a_typing_error_is_read_or_reported(name, saved):
    reader = READERS[name]
    table = reader.contents()[0]

    def rows_and_warnings(path):
        with gathering(warnings := []):
            count = len(reader.read(path))
        return count, warnings

    assert rows_and_warnings(saved(table)) == (reader.rows, [])

    @few
    @given(with_a_damaged_row(table, reader.rows))
    def check(content):
        if found := outcome(rows_and_warnings, saved(content)):
            count, warnings = found
            assert count == reader.rows or warnings

    check()
