"""An object's position as NMEA, for sonar and seismic recorders."""

import math
from collections.abc import Mapping
from typing import Any

from towline_daemon.ports.outputs import Output, SerialOutput, UdpOutput
from towline_formats.messages.writing import clock, position, sentence
from towline_processing.survey import Stream, Survey, addresses
from towline_processing.survey.sections.live import Output as OutputSettings


def _number_or_blank(value: float | None, form: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, form)


class PositionOutput:
    def __init__(self, survey: Survey, settings: OutputSettings) -> None:
        self.settings = settings
        name, to = f"{settings.object} to {settings.to}", addresses.parse(settings.to)
        line = Stream(settings.object, baud=settings.baud)
        self.port: Output = (
            UdpOutput(name, to) if to.kind == "udp" else SerialOutput(name, survey.resolve(settings.to), line)
        )
        self._is_serial = to.kind == "serial"
        self._next = -math.inf

    def send(self, now: float, utc: int, place: Mapping[str, Any], vessel: Mapping[str, Any]) -> None:
        """Without a position the sentences say so, or a recorder would go on using the last one."""
        if now < self._next:
            return
        is_good = not math.isnan(place.get("GpsLat", math.nan))
        where = position(place["GpsLat"], place["GpsLon"]) if is_good else ",,,"
        quality = (_number_or_blank(vessel.get("GpsFixQuality"), ".0f") if "GpsSatNum" in vessel else "") or "1"
        height = _number_or_blank(-place.get("Depth", 0.0) + 0.0, ".2f") if is_good else ""
        satellites = _number_or_blank(vessel.get("GpsSatNum"), "02.0f")
        dilution = _number_or_blank(vessel.get("GpsHorizDilution"), ".1f")
        bodies = {
            "GGA": f"{clock(utc)},{where},{quality if is_good else 0},{satellites},{dilution},{height},M,,M,,",
            "GLL": f"{where},{clock(utc)},{'A,A' if is_good else 'V,N'}",
        }
        sentences = [sentence(f"{self.settings.talker}{name},{bodies[name]}") for name in self.settings.sentences]
        for each in sentences:
            self.port.send(each)
        # A wire that is given more than it can carry would deliver ever older positions.
        on_the_wire = sum(map(len, sentences)) * 11 / self.settings.baud if self._is_serial else 0.0
        self._next = now + max(0.9 * self.settings.interval, on_the_wire, 0.0 if is_good else 0.9)
