"""The log for commands and the dashboard: through `towline live` if that runs, and else through its files."""

import socket
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from typing import Any

from towline_daemon import locks
from towline_daemon.control import Endpoint
from towline_daemon.live import orders
from towline_daemon.live.logbook import corrections, questions
from towline_daemon.live.logbook.moments import Moments
from towline_daemon.live.store import Store
from towline_daemon.live.wake import Wake
from towline_formats.errors import InputError
from towline_processing.survey import Survey
from towline_processing.survey.plan import read_plan
from towline_processing.watch_log import accounts, journal
from towline_processing.watch_log.tables import Key, Row
from towline_processing.watch_log.timeline import Event


def _endpoint(survey: Survey) -> Endpoint:
    return Endpoint.of_live(survey.resolve(survey.live.database))


def books(survey: Survey, rows: Mapping[Key, Row], events: list[Event]) -> accounts.Books:
    live = {}
    if (endpoint := _endpoint(survey)).is_served():
        with suppress(InputError):  # it has just stopped, and the account ends with the last entry
            live = endpoint.ask("progress")
    plan = accounts.planned_metres(survey)
    return accounts.Books(survey.project.name, rows, events, plan, live.get("utc"), live.get("running"))


def act(survey: Survey, fields: dict[str, Any]) -> dict[str, Any]:
    """As `towline live` answers. A correction can also be made ashore, where that does not run."""
    order, endpoint = orders.parse(fields), _endpoint(survey)
    if not isinstance(order, corrections.Correction) or endpoint.is_served():
        return endpoint.ask("act", fields)
    if not (endpoint.path.exists() or journal.beside(endpoint.path).exists()):
        raise InputError(f"{journal.beside(endpoint.path)}: there is no record of the watch")
    plan = {line.name: line for line in read_plan(survey)}
    with ExitStack() as stack:
        if hasattr(socket, "SO_PEERCRED"):  # Linux, where `towline live` could start meanwhile
            stack.enter_context(locks.claim(endpoint.kind, endpoint.path))
        store = stack.enter_context(closing(Store(endpoint.path)))
        if order.ask and isinstance(order, orders.Correct):
            row = corrections.row_of(store, order)
            if question := questions.about_correction(order, row, survey, plan):
                return {"question": question}
        corrector = corrections.Corrector(survey, store, plan, Moments(), Wake())
        entry = corrector.apply(order, time.time_ns(), order.author or order.origin)
    if store.journal_problem:
        raise InputError(store.journal_problem)
    return {"entry": entry}
