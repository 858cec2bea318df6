"""Finds the registered QC rules, and runs them so that a broken one cannot stop the watch."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from itertools import islice
from typing import Any

from towline_daemon.diagnostics import Throttle
from towline_daemon.live.qc.state import State, View
from towline_daemon.rules import Rule
from towline_formats import plugins
from towline_formats.errors import InputError, suggestion
from towline_processing.survey import Survey

GROUP = "rules"

_TIME_LIMIT = 1.0
_INTERRUPT_AGAIN = 0.1  # another thread may have got the signal, which then wakes no rule that waits
_REST_AFTER_OVERRUN = 300.0
_MOST_FINDINGS = 1000


def _accept(thing: Any) -> Rule:
    if not isinstance(thing, Rule):
        raise TypeError("it is no rule; put @rule(...) from towline_daemon.rules above the function")
    return thing


@cache
def registered() -> dict[str, Rule]:
    plugins.require_own(GROUP)
    return plugins.load(GROUP, _accept)


def check_settings(survey: Survey) -> None:
    """The settings of a broken plug-in's rule are no mistake, and must not stop the start."""
    qc, rules = survey.qc, registered()
    for name in (each.partition("/")[0] for each in (*qc.off, *qc.severity, *qc.hold_off)):
        if name not in rules and not plugins.problem_of(GROUP, name):
            raise InputError(f"{survey.path}: qc: there is no rule {name!r}; {suggestion(name, rules)}")


class _Overrun(BaseException):
    """Not an `Exception`, which the rule itself might catch."""


@contextmanager
def _time_limit() -> Iterator[None]:
    """Positions wait while a rule runs. Only the main thread, where `towline live` runs them, can be interrupted."""

    def interrupt(*_: object) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        raise _Overrun

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, _TIME_LIMIT, _INTERRUPT_AGAIN)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)


def _findings_of(rule: Rule, view: View) -> list[tuple[str, str]]:
    findings = list(islice(rule.check(view) or (), _MOST_FINDINGS + 1))
    if len(findings) > _MOST_FINDINGS:
        raise ValueError(f"it yields more than {_MOST_FINDINGS} findings")
    for finding in findings:
        if not (isinstance(finding, tuple) and len(finding) == 2 and all(isinstance(each, str) for each in finding)):
            raise TypeError(f"it must yield a subject and a text, not {finding!r:.80}")
    return [(_storable(subject), _storable(text)) for subject, text in findings]


def _storable(text: str) -> str:
    """Plain text that the bus and the database can encode."""
    return text.encode(errors="backslashreplace").decode()


class Runner:
    """A rule that fails is named in `state.rule_failures`, until it works again."""

    def __init__(self) -> None:
        self.rules = registered()
        self._own = {name for name in self.rules if plugins.is_own(GROUP, name)}
        self._resting_until: dict[str, float] = {}
        self._throttle = Throttle()

    def run(self, name: str, state: State) -> list[tuple[str, str]]:
        if name in self._resting_until and state.now < self._resting_until[name]:
            return []
        try:
            with nullcontext() if name in self._own else _time_limit():
                findings = _findings_of(self.rules[name], View(state))
        except _Overrun:
            self._resting_until[name] = state.now + _REST_AFTER_OVERRUN
            cause = f"it took over {_TIME_LIMIT:g} s, and is left out for {_REST_AFTER_OVERRUN / 60:g} minutes"
        except plugins.FAILURES as error:
            cause = f"{type(error).__name__}: {error}"
        else:
            state.rule_failures.pop(name, None)
            return findings
        state.rule_failures[name] = _storable(f"the rule {name} failed: {cause}")
        self._throttle.warn(state.rule_failures[name], name)
        return []
