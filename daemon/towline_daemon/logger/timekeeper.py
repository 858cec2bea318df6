"""Feeds the clock model from the messages of the time source."""

from towline_formats.messages import Decoder, Reading
from towline_formats.times import DAY
from towline_processing.clock.fit import ClockModel

# Late enough that a receiver one era behind falls before it, and early enough to replay older cruises.
_EARLIEST = 14_610 * DAY  # 2010-01-01


class Timekeeper:
    def __init__(self) -> None:
        self.model = ClockModel()
        self._decoder = Decoder(earliest=_EARLIEST)
        self._has_fix = True

    def message(self, data: bytes, monotonic: int, pc_time: int) -> None:
        if b"ZDA," not in data and b"RMC," not in data:
            return
        for reading in self._decoder.decode(data, pc_time):
            if not isinstance(reading, Reading):
                continue
            if reading.message == "RMC":  # ZDA has no status, and a cold receiver's is seconds out
                self._has_fix = reading.valid
            if self._has_fix and (named := reading.values.get("GpsTime")):
                self.model.time_message(monotonic, named)
