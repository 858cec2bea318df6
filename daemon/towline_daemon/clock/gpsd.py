"""Pulses and time from gpsd, which stamps them on this computer's clock."""

import asyncio
import json
from collections.abc import Callable
from contextlib import closing
from pathlib import PurePath
from typing import Any

from towline_formats.times import SECOND
from towline_processing.survey.addresses import Address

_SILENT_FOR = 30.0
_GIVES_WAY_AFTER = 3 * SECOND
# Naming a device here would make gpsd withhold the pulses of a separate /dev/pps0.
_REQUEST = b'?WATCH={"enable": true, "json": true, "pps": true};\n'


def _gives_only_pulses(device: str) -> bool:
    return "pps" in PurePath(device).name


class _Choice:
    """Follows one device at a time: the `wanted` one, or else the first to speak, for as long as it does."""

    def __init__(self, wanted: str, may_stand_in: Callable[[str], bool]) -> None:
        self._wanted, self._may_stand_in = wanted, may_stand_in
        self._followed: str | None = None
        self._heard = 0

    def accepts(self, device: str, pc_time: int) -> bool:
        is_vacant = self._followed is None or abs(pc_time - self._heard) > _GIVES_WAY_AFTER
        if device in (self._wanted, self._followed) or (is_vacant and self._may_stand_in(device)):
            self._followed, self._heard = device, pc_time
            return True
        return False


def _choices(wanted: str) -> dict[str, _Choice]:
    """For each class of report."""
    is_receiver = bool(wanted) and not _gives_only_pulses(wanted)
    return {
        "PPS": _Choice(wanted, lambda device: not wanted or (is_receiver and _gives_only_pulses(device))),
        "TOFF": _Choice(wanted, lambda _: not is_receiver),
    }


def _problem_in(report: dict[str, Any], wanted: str) -> str | None:
    if report["class"] == "ERROR":
        return f"gpsd says {report.get('message')!r:.200}"
    if report["class"] == "DEVICE" and report.get("activated") == 0:
        return f"gpsd has lost {report.get('path')!r:.200}"
    if report["class"] == "DEVICES":
        paths = [device["path"] for device in report["devices"]]
        if not paths:
            return "gpsd has no devices"
        if wanted and wanted not in paths:
            return f"gpsd has no device {wanted}, only {paths!r:.200}"
    return None


async def _next_line(reader: asyncio.StreamReader) -> bytes:
    try:
        line = await asyncio.wait_for(reader.readline(), _SILENT_FOR)
    except TimeoutError:
        raise OSError(f"gpsd has said nothing for {_SILENT_FOR:.0f} s") from None
    if not line:
        raise OSError("gpsd closed the connection")
    return line


async def watch(
    address: Address, pulse: Callable[[int], None], named: Callable[[int, int], None], complain: Callable[[str], None]
) -> None:
    """Report the PC time of each pulse, and the PC time and UTC of each time message, until gpsd goes."""
    async with asyncio.timeout(5):
        reader, writer = await asyncio.open_connection(address.host or "127.0.0.1", address.port)
    with closing(writer):
        writer.write(_REQUEST)
        choices = _choices(address.path)
        while True:
            line = await _next_line(reader)
            try:
                report = json.loads(line)
                if problem := _problem_in(report, address.path):
                    complain(problem)
                choice = choices[report["class"]]
                pc_time, utc = (
                    int(report[f"{each}_sec"]) * SECOND + int(report[f"{each}_nsec"]) for each in ("clock", "real")
                )
            except (ValueError, KeyError, TypeError, OverflowError, RecursionError):  # it carries no time
                continue
            if not choice.accepts(str(report.get("device")), pc_time):
                continue
            if report["class"] == "PPS":
                pulse(pc_time)
            else:
                named(pc_time, utc)
