"""The soak of `benchmarks/`: its checks must fail when they should, and its clock must still drive the services."""

import numpy as np
import pytest

from soak import byte_check, memory_check, palmer, position_check
from soak.mishaps import Mishap
from soak.passage import Passage
from support import ns

START = ns("2026-03-01T10:00:00")
LOST = '# port {"state": "lost", "reason": "the device has gone"}\n'
WHILE_UNPLUGGED = [(START + 3 * 10**9, START + 6 * 10**9)]


def record(second, text=None):
    stamp = f"2026-03-01T10:00:{second:02}.000000Z"
    return f"{stamp} {stamp} N {text or f'depth {second % 4}'}\n"


def account(folder, lines, exposed=WHILE_UNPLUGGED):
    """Ten messages are sent, a second apart. They repeat, as an instrument's do."""
    writes = (b"%d 9\ndepth %d\r\n" % (START + second * 10**9, second % 4) for second in range(10))
    (folder / "sent").write_bytes(b"".join(writes))
    (folder / "1.log").write_text('# towline-log 1\n# stream {"run": "a", "part": 1}\n' + "".join(lines))
    return byte_check.account_for(byte_check.Sent(folder / "sent"), folder, exposed)


def records(*seconds):
    return [record(second) for second in seconds]


def test_bytes_are_in_the_log_or_in_a_recorded_gap(tmp_path):
    assert account(tmp_path, records(*range(10))) == (90, 0, 0, [])
    assert account(tmp_path, [*records(0, 1, 2), LOST, *records(7, 8, 9)]) == (90, 36, 1, [])


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ([*records(0, 1, 2, 3), record(4, "deth 0"), *records(5, 6, 7, 8, 9)], "records no gap"),
        (records(0, 1, 2, 3, 5, 6, 7, 8, 9), "records no gap"),
        (records(0, 1, 2, 4, 3, 5, 6, 7, 8, 9), "records no gap"),
        ([*records(0, 1, 2, 3, 4), LOST, *records(4, 5, 6, 7, 8, 9)], "records no gap"),
        ([*records(0, 1, 2), LOST, *records(8, 9)], "45 bytes from 2026-03-01 10:00:03"),
        (records(*range(9)), "9 bytes from 2026-03-01 10:00:09"),
    ],
    ids=["a byte", "a message", "order", "twice", "a gap longer than its cause", "the end"],
)
def test_any_other_difference_is_found(tmp_path, lines, problem):
    (found,) = account(tmp_path, lines).problems
    assert problem in found


def test_a_leak_is_told_from_warming_up():
    days = np.linspace(0, 20, 500)
    settled = 100 - 20 * np.exp(-days) + 3 * (np.arange(500) % 10 == 0)

    def is_flat(megabytes):
        return memory_check.growth_in([[(0, 80)], list(zip(days, megabytes, strict=False))]).is_flat()

    assert (is_flat(settled), is_flat(settled + 0.2 * days), is_flat(settled[:100])) == (True, False, False)


@pytest.mark.parametrize(
    ("rows", "metres", "seconds", "err95", "flags", "passes"),
    [
        (50, 1, 0, 2, 0, True),
        (50, 30, 0, 2, 0, False),
        (50, 0, 3, 2, 0, False),
        (50, 30, 0, np.nan, 0, False),
        (50, 30, 0, 2, position_check.FALLBACK_SENSOR, False),
        (50, 30, 0, 2, 1 << 25, True),
        (50, 30, 0, 40, 0, True),
        (slice(20), 3, 0, 2, 0, False),
        (slice(None), 0, 0, 2, 1 << 25, False),
    ],
)
def test_a_wrong_position_needs_a_flag_or_a_large_error(rows, metres, seconds, err95, flags, passes):
    times = np.arange(100)
    found = np.column_stack((times, 5.0 * times, 0 * times, 2 + 0 * times, 0 * times))
    found[rows, 0] += seconds
    found[rows, 2:] = metres, err95, flags
    assert position_check.compare(found, 5.0 * times + 0j, 0, times).passes == passes


def test_the_services_sail_on_ship_time(data, tmp_path):
    voyage = palmer.Voyage(data / "nbp1406", 400, 2, [])
    with Passage(tmp_path, voyage, [Mishap("unplug", "gyr1", 100, 120)], seed=1) as passage:
        passage.sail(wall_seconds=600)
    gyro = byte_check.account_for(
        byte_check.Sent(tmp_path / "sent/gyr1"), tmp_path / "logs/gyr1", passage.exposed["gyr1"]
    )
    assert (gyro.sent, gyro.problems) == (190 * len("$HEHDT,218.53,T*12\r\n"), [])
    assert "stalled" not in passage.services["log"].stderr
    late = np.arange(340, 380, 2)
    assert position_check.compare(passage.published("vessel"), voyage.truth["vessel"], palmer.FIX_AT, late).passes
