"""What happens to a framed message: it gets its UTC, a line in the log, and a place on the bus."""

import uuid
from collections.abc import Callable
from importlib.metadata import version

from towline_daemon.bus.publisher import Publisher
from towline_daemon.logger.log_files import RollingLog
from towline_daemon.logger.timekeeper import Timekeeper
from towline_formats import rawlog
from towline_formats.times import DAY, HOUR, iso
from towline_processing.survey import Survey

Append = Callable[[RollingLog, int, bytes], None]


class Recorder:
    """Has no clock or port of its own, so the simulator can drive it faster than time."""

    def __init__(self, survey: Survey, append: Append, publisher: Publisher | None = None) -> None:
        self.run = uuid.uuid4().hex[:12]
        self._append, self._publisher = append, publisher
        self._timekeeper = Timekeeper()
        self._time_source = survey.clock.source if survey.clock else None
        self.counts = {stream.name: 0 for stream in survey.streams}
        made_by = {"run": self.run, "towline": version("towline")}
        self.logs = {
            stream.name: RollingLog(
                survey.resolve(survey.log.dir) / stream.name,
                {"name": stream.name, "port": stream.port, "baud": stream.baud, **made_by},
                HOUR if survey.log.roll == "hour" else DAY,
            )
            for stream in survey.streams
        }

    def record(self, stream: str, message: bytes, monotonic: int, pc_time: int) -> None:
        if stream == self._time_source:
            self._timekeeper.message(message, monotonic, pc_time)
        utc, quality = self._timekeeper.model.utc(monotonic, pc_time)
        self._append(self.logs[stream], utc, rawlog.record(pc_time, utc, quality, message))
        self.counts[stream] += 1
        if self._publisher:
            body = {
                "stream": stream,
                "run": self.run,
                "seq": self.counts[stream],
                "pc": iso(pc_time),
                "utc": iso(utc),
                "quality": quality,
                "data": message.decode("latin-1"),
            }
            self._publisher.send(f"raw/{stream}/".encode(), body)
