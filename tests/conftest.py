import gc
import os
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings

from support import Service, Wire

settings.register_profile("towline", deadline=None, derandomize=True, database=None)
settings.register_profile("thorough", deadline=None, derandomize=False, database=None, max_examples=3000)
settings.load_profile("towline")

collect_ignore = ["kernel_stand_in"]  # it is for the services that tests start


def pytest_configure(config):
    config.addinivalue_line("markers", "long: takes over ten seconds, and so is started first")
    config.addinivalue_line("markers", "keys: processes a survey three times for each key of the survey file")
    config.option.loadscopereorder = False  # xdist would put its own order in place of ours


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Collecting imports every library. The garbage collector would go through them all again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture stay with one worker. The short tests come last, and fill the gaps."""

    def rank(item):
        fixtures = getattr(getattr(item, "_fixtureinfo", None), "name2fixturedefs", {})
        shares = any(each[-1].scope == "module" for each in fixtures.values())
        if shares:
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
            return 1
        return 0 if item.get_closest_marker("long") else 2 if item.path.parent.name in ("daemon", "cli") else 3

    items.sort(key=rank)


@pytest.fixture(scope="session")
def data():
    """The folder of real files, which are not part of the project."""
    folder = os.environ.get("TOWLINE_TEST_DATA")
    if not folder:
        pytest.skip("needs real files: set TOWLINE_TEST_DATA to their folder")
    assert Path(folder).is_dir(), f"TOWLINE_TEST_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture
def write(tmp_path):
    """Writes a file under tmp_path and returns its path."""

    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def start_service():
    """Starts real `towline log`, `live` or `dashboard` processes, and sees that none outlives the test."""
    started = []

    def start(survey, command="log", **options):
        started.append(Service(survey, command, **options))
        return started[-1]

    yield start
    for logger in started:
        logger.kill()


@pytest.fixture
def plug(tmp_path):
    """Makes a pty, linked under tmp_path."""
    wires = []

    def plug_in(name="port"):
        wires.append(Wire(tmp_path / name))
        return wires[-1]

    yield plug_in
    for wire in wires:
        wire.close()


@pytest.fixture(scope="module")
def browser():
    from browsers import chromium

    with chromium() as launched:
        yield launched


@pytest.fixture
def screens(browser):
    """`laptop, tablet = screens.both(ship.url, view="log")` gives two browsers on one dashboard."""
    from browsers import Screens

    opened = Screens(browser)
    yield opened
    opened.close()
    assert opened.faults == []


@pytest.fixture
def recorder():
    from fix_ship import Recorder

    with closing(Recorder()) as listening:
        yield listening


@pytest.fixture
def fix_ship(tmp_path, recorder):
    """Starts the live engine on a ship with a recorder. A second call is a restart."""
    from fix_ship import FixShip

    ships = []

    def start(more, **options):
        if ships:
            ships.pop().close()
        ships.append(FixShip(tmp_path, recorder, more, **options))
        return ships[0]

    yield start
    for ship in ships:
        ship.close()
