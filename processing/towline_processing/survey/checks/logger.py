"""The checks of `[log]` and `[bus]`."""

import os
from collections.abc import Iterator

from towline_formats.errors import InputError
from towline_processing.survey import addresses
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem


def problems(survey: Survey) -> Iterator[Problem]:
    yield from _folders(survey)
    yield from _bus(survey)


def _folders(survey: Survey) -> Iterator[Problem]:
    log = survey.log
    folders = [
        os.path.normpath(survey.resolve(each)) for each in (log.dir, log.copy, *(m.dir for m in log.mirrors)) if each
    ]
    if any("\0" in each for each in folders):
        yield ("log",), "a folder's name holds a NUL character"
    if len(set(folders)) < len(folders):
        yield ("log",), "the logs, their copy and each mirror need folders of their own"


def _bus(survey: Survey) -> Iterator[Problem]:
    bus = survey.bus
    try:
        if bus and not bus.address.startswith("ipc://") and not addresses.parse(bus.address, ("tcp",)).is_loopback:
            yield ("bus", "address"), "this address is for the logger's own computer; for others add [bus.remote]"
    except InputError as error:
        yield ("bus", "address"), f"{error} or ipc://PATH"
    try:
        if bus and bus.remote:
            addresses.parse(bus.remote.address, ("tcp",))
    except InputError as error:
        yield ("bus", "remote", "address"), str(error)
