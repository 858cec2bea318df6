"""What shot QC has to say."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT

EVERY_LOG = "all"
_MOST_RUNS = 12  # of shot points in one sentence


class Fault(StrEnum):
    MISSED = "missed"
    NOT_LOGGED = "not logged"  # another log has the shot, so it was fired
    DOUBLED = "doubled"
    MISNUMBERED = "misnumbered"
    UNKNOWN_RECORD = "unknown record"
    TRACE_COUNT = "trace count"
    CLOCK = "clock"
    SPACING = "spacing"
    GUN_TIMING = "gun timing"
    GUN_PRESSURE = "gun pressure"
    GUN_DEPTH = "gun depth"
    GUN_VOLUME = "gun volume"
    STREAMER_DEPTH = "streamer depth"
    TENSION = "tension"


class Finding(NamedTuple):
    """`fix` is the shot point, or NaN for what concerns none in particular."""

    fault: Fault
    log: str
    fix: float
    detail: str


def as_table(findings: Iterable[Finding]) -> Table:
    """In the order of the shot points."""
    rows = list(findings)
    texts = {"Fault": [str(each.fault) for each in rows], "Log": [each.log for each in rows]}
    texts["Detail"] = [each.detail for each in rows]
    table = Table({"Fix": np.array([each.fix for each in rows], float)})
    for name, values in texts.items():
        table[name] = np.array(values, TEXT)
    return table.take(np.argsort(table["Fix"], kind="stable"))


def in_words(findings: Iterable[Finding]) -> list[str]:
    """A sentence for each fault and log.

    >>> in_words(Finding(Fault.NOT_LOGGED, "guns", fix, "") for fix in (7, 8, 9, 20))
    ['not logged (guns): 4 shots: 7 to 9, 20']
    """
    groups: dict[tuple[Fault, str], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.fault, finding.log), []).append(finding)
    sentences = []
    for (fault, log), group in groups.items():
        start = f"{fault} ({'all logs' if log == EVERY_LOG else log}): "
        if len(fixes := np.unique([each.fix for each in group if not np.isnan(each.fix)])):
            sentences.append(start + _shot_points_in_words(fixes))
        if loose := [each.detail for each in group if np.isnan(each.fix)]:
            more = f", and {len(loose) - 1} more" if len(loose) > 1 else ""
            sentences.append(start + loose[0] + more)
    return sentences


def _shot_points_in_words(fixes: Array) -> str:
    """Such as "4 shots: 101 to 103, 110"."""
    runs = np.split(fixes, np.flatnonzero(np.diff(fixes) != 1) + 1)
    named = [f"{run[0]:.0f} to {run[-1]:.0f}" if len(run) > 1 else f"{run[0]:.0f}" for run in runs[:_MOST_RUNS]]
    count = "1 shot" if len(fixes) == 1 else f"{len(fixes)} shots"
    more = " and more" if len(runs) > _MOST_RUNS else ""
    return f"{count}: {', '.join(named)}{more}"
