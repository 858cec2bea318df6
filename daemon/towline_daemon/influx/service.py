"""The `towline influx` process."""

import asyncio
import datetime
import time
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

import aiohttp
import uvloop

from towline_daemon import locks, systemd
from towline_daemon.diagnostics import Throttle, log
from towline_daemon.influx.client import Client, Outage
from towline_daemon.influx.derived_points import lead_in
from towline_daemon.influx.following import Follower
from towline_daemon.influx.ledger import Ledger
from towline_daemon.influx.points import HELD_FOR, Points
from towline_formats.errors import InputError
from towline_formats.times import SECOND
from towline_processing.survey import Survey

MOST_QUEUED = 5000
"""About so many points go in one request. While the server is away, the rest wait in the logs."""

_RECORDS_IN_A_TURN = 500
_LOOK_EVERY, _SAVE_EVERY, _RETRY_EVERY = 0.5, 5.0, 2.0  # seconds
_JUDGES_LEAD_IN, _FOR_GOOD = 300.0, 1e6  # seconds


def ledger_path(survey: Survey) -> Path:
    return survey.path.with_name(f"{survey.path.stem}.influx.json")


def _streams_to_send(survey: Survey) -> list[str]:
    if elsewhere := [stream.name for stream in survey.streams if stream.files and not stream.port]:
        log.warning("only the logs in %s are sent, and not the `files` of %s", survey.log.dir, ", ".join(elsewhere))
    return [name for name in survey.stream_names if not (survey.clock and survey.clock.pps == name)]


class Exporter:
    def __init__(self, survey: Survey, client: Client) -> None:
        self._settings, self._client = survey.require(survey.influx, "[influx]"), client
        start = self._settings.start
        first = round(start.replace(tzinfo=start.tzinfo or datetime.UTC).timestamp()) * SECOND if start else 0
        self._ledger = Ledger(ledger_path(survey), f"{client.target} from {first}", _JUDGES_LEAD_IN + lead_in(survey))
        self._follower = Follower(survey.resolve(survey.log.dir), _streams_to_send(survey), self._ledger.reread, first)
        self._points = Points(survey)
        self._queue: list[str] = []
        self._saved_at = self._heard_at = time.monotonic()
        self._is_away = False
        self._throttle = Throttle()
        self.delivered = 0

    async def follow(self) -> None:
        """For ever."""
        while True:
            await self.catch_up(is_last=False)
            await asyncio.sleep(_LOOK_EVERY)

    async def catch_up(self, *, is_last: bool) -> None:
        """Sends what is new in the logs. If this `is_last`, an `Outage` is raised and not waited out."""
        records = self._follower.new_records(to_the_end=is_last)
        # On a thread, so that a slow disk holds up neither the watchdog nor a signal.
        while turn := await asyncio.to_thread(lambda: list(islice(records, _RECORDS_IN_A_TURN))):
            self._points.hear_the_watch()
            for record in turn:
                self._points.add(record)
                self._queue_ripe(everything=False)
            while len(self._queue) >= MOST_QUEUED:
                await self._deliver(is_last)
            self._heard_at = time.monotonic()
        if (silence := _FOR_GOOD if is_last else time.monotonic() - self._heard_at) > HELD_FOR + _LOOK_EVERY:
            self._queue_ripe(everything=True)
            self._queue += self._points.after_silence(silence)
        await self._deliver(is_last)

    def _queue_ripe(self, *, everything: bool) -> None:
        for decoded, lines in self._points.ripe(everything=everything):
            if self._ledger.is_owed(decoded.record):
                self._queue += lines
            self._ledger.passed(decoded)
        if not self._queue:
            self._ledger.all_delivered()

    async def _deliver(self, is_last: bool) -> None:
        """One try, with a pause after it if it fails."""
        if self._queue:
            try:
                await self._client.write(self._queue)
            except Outage as outage:
                if is_last:
                    raise
                self._is_away = True
                self._throttle.warn(f"{self._settings.url}: cannot write, and will keep trying: {outage}")
                await asyncio.sleep(_RETRY_EVERY)
                return
            if self._is_away:
                log.info("%s: writing again, and filling in from the logs", self._settings.url)
            self.delivered += len(self._queue)
            self._queue, self._is_away = [], False
        self._ledger.all_delivered()
        if time.monotonic() - self._saved_at > _SAVE_EVERY:
            self.save()

    def save(self) -> None:
        self._saved_at = time.monotonic()
        try:
            self._ledger.save()
        except InputError as error:
            self._throttle.warn(f"{error}; after a restart, some points will be sent again")


async def _follow_until_stopped(exporter: Exporter) -> None:
    """If following fails, so does the service, and systemd starts it again."""
    following = asyncio.create_task(exporter.follow())
    living = asyncio.create_task(systemd.until_stopped(_LOOK_EVERY, lambda: None))
    await asyncio.wait([following, living], return_when=asyncio.FIRST_COMPLETED)
    for task in (living, following):
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def _serve(survey: Survey, once: bool) -> bool:
    url = survey.require(survey.influx, "[influx]").url
    async with aiohttp.ClientSession() as session:
        client = Client(survey, session)
        exporter = Exporter(survey, client)
        log.info("sending the logs in %s to %s", survey.resolve(survey.log.dir), url)
        try:
            await (exporter.catch_up(is_last=True) if once else _follow_until_stopped(exporter))
        except Outage as outage:
            log.error("%s: cannot write: %s", url, outage)
            return False
        finally:
            exporter.save()
    log.info("%d points were sent, and %d of them refused", exporter.delivered, client.refused)
    return not (once and client.refused)


def run(survey: Survey, *, once: bool = False) -> bool:
    """Returns whether all went well."""
    with closing(locks.claim("file", ledger_path(survey).resolve())):
        return uvloop.run(_serve(survey, once))
