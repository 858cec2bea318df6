"""One body's fixes as they come: picked from its stream, placed and judged by the same code as in processing."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from towline_daemon.live.feed import LISTENING, Feed, Sample, Senders, first_channel
from towline_formats.columns import PLACE
from towline_formats.columns.flags import DOUBTED
from towline_formats.table import TIME, Array, Table
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit
from towline_processing.judge.beacons import BeaconJudge, heard
from towline_processing.navigation import beacon_fixes, free_body, ownership, roles
from towline_processing.navigation.fix_error import UNSURE
from towline_processing.survey import Survey, Towed

_DOUBTS_KEPT = 100
_KEPT = 100  # fixes
_FIRST_FIX_WITHIN = 15.0  # seconds


class Beacon:
    """`fixes` are the latest rows of `beacon_fixes.fixes_of`, with the judge's marks."""

    def __init__(self, survey: Survey, body: Towed, feed: Feed) -> None:
        self._survey, self._body, self._feed, self._max_gap = survey, body, feed, survey.project.max_gap
        self.judge = BeaconJudge(feed.stream.name, survey.judge, body.is_free, _DOUBTS_KEPT)
        self._standings: dict[str, ownership.Standing] = {}
        self._heard: dict[str, float] = {}
        self._senders = Senders((*ownership.TRACKED_BY, *ownership.OF_A_PLAIN_FIX))
        self._last_sent = self._lack = ""
        self._first_asked = math.inf
        self._now = -math.inf
        self.fixes: deque[dict[str, Any]] = deque(maxlen=_KEPT)

    def reconfigure(self, survey: Survey, body: Towed, feed: Feed) -> bool:
        """False, and nothing changes, if its fixes so far would be of no use under these settings."""
        old = self._feed, self._body.transponder, self._body.is_free, self._survey.judge
        if (feed, body.transponder, body.is_free, survey.judge) != old:
            return False
        self._survey, self._body, self._max_gap = survey, body, survey.project.max_gap
        return True

    def is_about_it(self, sample: Sample) -> bool:
        """Whether a sample of its stream is one of the body's fixes, good or not."""
        stream, values, transponder = self._feed.stream, sample.values, self._body.transponder
        if not (ownership.gives_a_place(values) and self._feed.is_wanted(sample)):
            return False
        if sample.message not in self._standings:
            self._standings[sample.message] = ownership.standing_of(sample.message, values)
        selection = ownership.beacon_selection(stream, transponder)
        serving = ownership.for_a_beacon(self._standings, self._survey, stream, transponder)
        if not (
            sample.message in serving
            and all(values.get(column, value) == value for column, value in selection.items())
            and ownership.is_the_beacons(values, transponder)
        ):
            return False
        self._now = self._heard[sample.message] = sample.heard
        recent = (name for name in serving if sample.heard - self._heard.get(name, -math.inf) <= self._max_gap)
        if sample.message != min(recent, key=roles.rank):
            return False
        if transponder is not None:
            return True
        self._senders.hear(values, sample.heard)
        # Its first moments may not show that the stream tells of the ship, or of other beacons too.
        is_sure = ownership.is_relative(values) or sample.heard - self._feed.first_heard >= LISTENING
        return is_sure and not self._senders.are_mixed(sample.heard)

    def add(
        self,
        sample: Sample,
        ahead_of_axis: int,
        vessel_at: beacon_fixes.VesselAt,
        projection: Projection,
        gst: Callable[[], Mapping[str, float]],
    ) -> dict[str, Any] | None:
        """The judged fix, unless it only repeats the last. GPS time is `ahead_of_axis` on which samples stand."""
        stream, values = self._feed.stream, sample.values
        identity = repr([values.get(name) for name in ("GpsTime", *PLACE)])  # as text, since NaN equals nothing
        if identity == self._last_sent:
            self._lack = "its messages hold no new fix"
            return None
        self._last_sent = identity
        by_arrival = sample.received - round(stream.latency * SECOND)
        sent = {name: first_channel(value) for name, value in values.items() if not isinstance(value, int | None)}
        if self._body.transponder is None and self._standings[sample.message].kind < ownership.Kind.TRACKED:
            sent = {**gst(), **sent}
        messages = Table({name: [value] for name, value in sent.items()})
        messages["GpsTime"], messages["RecvTime"] = np.array([by_arrival], TIME), np.array([sample.received], TIME)
        messages["QMask"] = np.array([values.get("QMask", 0)], np.uint32)
        if values["GpsTime"] != by_arrival:
            messages[beacon_fixes.OWN_TIME] = np.array([values["GpsTime"] - ahead_of_axis], TIME)
        is_trusted = self.judge.trusts_time(messages["RecvTime"])
        fixes = beacon_fixes.fixes_of(self._survey, stream, messages, vessel_at, projection, is_trusted)
        fix = {name: column.item(0) for name, column in fixes.items()}
        finding = self.judge.weigh(*heard(fixes)[0])
        if finding and finding.flag:
            self._lack = f"its fixes are doubted: {finding.cause}"
        elif math.isnan(fix["GpsE"]) and not math.isnan(values.get("XOffset", math.nan)):
            self._lack = "its fixes are measured from the bow, and the vessel has no position or no heading"
        elif math.isnan(fix["GpsE"]):
            self._lack = "its messages hold no new fix"
        fix["QMask"] = fix["QMask"] & ~DOUBTED.value | (finding.flag if finding else 0)
        fix |= {UNSURE: finding.error if finding else math.nan, free_body.SCATTER: self.judge.scatter}
        if finding and finding.flag:
            fix |= dict.fromkeys(PLACE, math.nan)
            values["QMask"] = values.get("QMask", 0) | finding.flag
        if self.fixes and fix["GpsTime"] < self.fixes[-1]["GpsTime"]:
            if fix["RecvTime"] >= self.fixes[-1]["RecvTime"]:  # it was overtaken
                return None
            self.fixes.clear()  # the clock has stepped back
        self.fixes.append(fix)
        return fix

    def track(self, at: Array, projection: Projection) -> Table:
        if not self.fixes:
            return free_body.track(Table(), at, projection, self._max_gap)
        fixes = Table({name: [each[name] for each in self.fixes] for name in self.fixes[-1]})
        fixes["GpsTime"], fixes["QMask"] = fixes["GpsTime"].astype(TIME), fixes["QMask"].astype(np.uint32)
        good = fixes.take(~np.isnan(fixes["GpsE"]))
        # A deep body's fix is seconds old when it comes, and so is the next one.
        delay = (good["RecvTime"][-1] - good["GpsTime"].view(np.int64)[-1]) / SECOND if len(good) else 0.0
        ahead = gap_limit(good["GpsTime"], self._max_gap) + max(delay, 0)
        return free_body.track(fixes, at, projection, self._max_gap, ahead)

    def why_unplaced(self, now: float) -> str | None:
        """None while its first fix may still be on the way."""
        self._first_asked, stream = min(self._first_asked, now), self._feed.stream.name
        if self._senders.are_mixed(now):
            return f"{stream} tells of several beacons; name this one in `transponder`"
        if not self.fixes:
            return f"{stream} has sent no fix of it" if now - self._first_asked > _FIRST_FIX_WITHIN else None
        if now - self._now > self._max_gap:
            self._lack = "its fixes have stopped"
        return self._lack or None
