"""Brings each live fix before the judge, and keeps its latest verdicts for the alarms."""

from collections.abc import Iterator

import numpy as np

from towline_daemon.live.feed import Sample
from towline_formats.errors import InputError, suggestion
from towline_formats.times import HOUR
from towline_processing.judge.evidence import Fix
from towline_processing.judge.receivers import evidence_but_times, judge_of
from towline_processing.judge.verdicts import Judge, Verdict
from towline_processing.navigation.fix_error import UNSURE
from towline_processing.navigation.sensors import Readings
from towline_processing.one_or_many import Columns, as_python
from towline_processing.survey import Survey
from towline_processing.survey.sections.judging import Judging

_DOUBTS_KEPT = 100
_VERDICT_LASTS = 5.0  # seconds
BELIEF_MARK = "The watch believes {} from here on"


class Court:
    """`earlier_judge` is that of the run before. It takes over if the first fix comes within an hour of its last."""

    def __init__(self, survey: Survey, receivers: list[str]) -> None:
        self._survey, self.receivers = survey, receivers
        self.judge = judge_of(survey, receivers, _DOUBTS_KEPT)
        self._latest: dict[str, tuple[Fix, Verdict, float]] = {}
        self.earlier_judge: Judge | None = None

    @property
    def settings(self) -> Judging:
        return self._survey.judge

    @property
    def has_heard_a_fix(self) -> bool:
        return bool(self._latest)

    def reconfigure(self, survey: Survey) -> None:
        """The judge keeps all that it has learnt, so a change of offsets ends no doubt."""
        self._survey = survey
        for pair in self.judge.pairs:
            pair.limit = survey.qc.position_difference

    def admits(self, stream: str, sample: Sample, fixes: Columns, sensors: Readings) -> bool:
        """Whether a fix may be used. The sample gets the verdict's flags, and `fixes` the verdict's error."""
        evidence = evidence_but_times(self._survey, stream, fixes, fixes["HasOwnTime"], sensors, self.receivers)
        fix = Fix(sample.received, sample.values["GpsTime"], **as_python(evidence))
        if self.earlier_judge:
            if 0 < fix.arrival - self.earlier_judge.now < HOUR:
                self.judge = self.earlier_judge
                self.reconfigure(self._survey)
            self.earlier_judge = None
        verdict = self.judge.weigh(stream, fix)
        self._latest[stream] = fix, verdict, sample.heard
        if verdict.flags:
            sample.values["QMask"] = sample.values.get("QMask", 0) | verdict.flags
        elif verdict.error:
            fixes[UNSURE] = np.float64(verdict.error)
        return not verdict.flags and not self.judge.is_about_to_check(stream)

    def latest_error(self, stream: str) -> float:
        """Metres by which the receiver's latest fix may be out, although it was used."""
        return self._latest[stream][1].error

    def verdicts(self, now: float) -> Iterator[tuple[str, Verdict]]:
        """Of each receiver that is sending positions."""
        return ((name, verdict) for name, (_, verdict, heard) in self._latest.items() if now - heard < _VERDICT_LASTS)

    def flags(self, now: float) -> int:
        flags = 0
        for _, verdict in self.verdicts(now):
            flags |= verdict.flags
        return flags

    @property
    def is_at_rest(self) -> bool:
        return self.judge.is_at_rest

    def false_starts(self, stream: str) -> int:
        return self.judge.witnesses[stream].movement.departures.false_starts

    def believe(self, stream: str) -> None:
        """The watch's word that this receiver is right now."""
        if stream not in self.receivers:
            raise InputError(f"there is no receiver {stream!r}; {suggestion(stream, self.receivers)}")
        if stream not in self._latest:
            raise InputError(f"{stream} has sent no position yet")
        self.judge.believe(stream, self._latest[stream][0])
