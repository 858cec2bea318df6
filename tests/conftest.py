import gc
import os
from collections import defaultdict
from contextlib import closing
from operator import itemgetter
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
        gc.set_threshold(20_000)
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture stay with one worker. The long ones come first, and short ones fill the gaps.

    Tests of the services mostly wait and the others compute, so the two kinds are mixed to keep the cores busy.
    """
    batches = defaultdict(list)
    for item in items:
        fixtures = getattr(getattr(item, "_fixtureinfo", None), "name2fixturedefs", {})
        if shares := any(each[-1].scope == "module" for each in fixtures.values()):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
        batches[item.path if shares else item].append(item)

    queues = defaultdict(list)
    for key, batch in batches.items():
        is_long = any(item.get_closest_marker("long") for item in batch)
        rank = 0 if is_long else 1 if isinstance(key, Path) else 2
        queues[rank, batch[0].path.parent.name in ("daemon", "manual")].append(batch)

    placed = []
    for (rank, waits), queue in queues.items():
        share = 0.8 if waits else 1.0  # the run should not end with waiting
        placed += [((rank, share * number / len(queue)), batch) for number, batch in enumerate(queue)]
    items[:] = [item for _, batch in sorted(placed, key=itemgetter(0)) for item in batch]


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
