"""Gives an order to the logger. While none runs, the order goes into the record that the logger starts from."""

import time
from contextlib import closing
from typing import Any

import msgspec

from towline_daemon import locks
from towline_daemon.control import Endpoint
from towline_daemon.switches import orders
from towline_formats import switch_record
from towline_formats.errors import InputError, warn
from towline_processing import switching
from towline_processing.survey import Survey


def logger_of(survey: Survey) -> Endpoint:
    return Endpoint.of_logger(survey.resolve(survey.log.dir))


def tell_logger(survey: Survey, order: orders.Order) -> dict[str, Any]:
    """Returns the new `switches` of its status, once the change is on the disk."""
    return logger_of(survey).ask("switch", msgspec.to_builtins(order))


def present(survey: Survey) -> tuple[dict[str, Any], bool]:
    """The `switches`, and whether a logger is running. If none is, they are what it will start with."""
    if logger_of(survey).is_served():
        if "switches" not in (status := logger_of(survey).ask("status")):
            raise InputError("the running logger is of an earlier Towline, which has no modes; start it again")
        return status["switches"], True
    return orders.summary(survey, _with_changes_by(survey, orders.FollowFile(by="the survey file"))), False


def give(survey: Survey, order: orders.Order) -> tuple[dict[str, Any], bool]:
    """Returns the same as `present`, after the order."""
    if not logger_of(survey).is_served():
        with closing(locks.claim("switches of", logger_of(survey).path)):
            changes = _with_changes_by(survey, orders.FollowFile(by="the survey file"), order)
            _save(survey, changes)
        if not logger_of(survey).is_served():  # one that has just started may have read the record too early
            return orders.summary(survey, changes), False
    return tell_logger(survey, order), True


def _with_changes_by(survey: Survey, *given: orders.Order | orders.FollowFile) -> list[switch_record.Change]:
    changes = switching.changes(survey)
    for order in given:
        if change := orders.change_by(order, survey, changes, time.time_ns()):
            changes.append(change)
    return changes


def _save(survey: Survey, changes: list[switch_record.Change]) -> None:
    """One copy is enough. No folder is made, since it might then belong to another user than the logger's."""
    paths, problems = [path for path in switching.record_paths(survey) if path.parent.is_dir()], []
    for path in paths:
        try:
            switch_record.save(path, changes)
        except InputError as error:
            problems.append(str(error))
    if len(problems) == len(paths):
        raise InputError(f"nothing was changed: {'; '.join(problems)}")
    warn(*problems)
