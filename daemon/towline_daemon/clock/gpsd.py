"""Pulses and time from gpsd, which stamps them on this computer's clock."""

import asyncio
import json
from collections.abc import Callable
from contextlib import closing

from towline_formats.times import SECOND
from towline_processing.survey.addresses import Address

_SILENT_FOR = 30.0


async def watch(address: Address, pulse: Callable[[int], None], named: Callable[[int, int], None]) -> None:
    """Report the PC time of each pulse, and the PC time and UTC of each time message, until gpsd goes."""
    async with asyncio.timeout(5):
        reader, writer = await asyncio.open_connection(address.host or "127.0.0.1", address.port)
    with closing(writer):
        request = {"enable": True, "json": True, "pps": True} | ({"device": address.path} if address.path else {})
        writer.write(b"?WATCH=%b;\n" % json.dumps(request).encode())
        devices: dict[str, object] = {}
        while line := await asyncio.wait_for(reader.readline(), _SILENT_FOR):
            try:
                report = json.loads(line)
                pc_time, utc = (
                    int(report[f"{each}_sec"]) * SECOND + int(report[f"{each}_nsec"]) for each in ("clock", "real")
                )
                kind = report["class"]
            except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
                continue
            # Of several receivers, the first to speak is followed.
            if kind in ("PPS", "TOFF") and devices.setdefault(kind, report.get("device")) == report.get("device"):
                if kind == "PPS":
                    pulse(pc_time)
                else:
                    named(pc_time, utc)
