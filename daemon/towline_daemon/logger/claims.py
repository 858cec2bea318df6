"""What a logger holds so that a second one is refused: its ports and folders."""

import os
import socket
from collections.abc import Iterator

from towline_daemon import locks
from towline_processing.survey import Survey, addresses

Name = tuple[str, str]


def _ports_and_folders(survey: Survey) -> Iterator[Name]:
    for stream in survey.streams:
        address = addresses.parse(stream.port or "")
        if stream.port and address.kind == "serial":
            yield "port", os.path.normpath(survey.resolve(stream.port).absolute())
        elif address.kind in ("udp", "tcp-server"):
            yield "port", f"{address.kind}://{address.host.strip('*') or '0.0.0.0'}:{address.port}"
    for folder in filter(None, (survey.log.copy, *(mirror.dir for mirror in survey.log.mirrors))):
        yield "log folder", str(survey.resolve(folder).resolve())


class Claims:
    def __init__(self) -> None:
        self._held: dict[Name, socket.socket] = {}

    def extend(self, survey: Survey) -> None:
        """Claim all that the survey needs, or raise InputError."""
        is_first = not self._held
        for kind, name in _ports_and_folders(survey):
            if (kind, name) not in self._held:
                self._held[kind, name] = locks.claim(kind, name)
            if is_first and kind == "port" and "://" not in name:  # the same device, under another name
                locks.claim("device", os.path.realpath(name)).close()

    def keep_only(self, survey: Survey | None) -> None:
        for name in set(self._held) - set(_ports_and_folders(survey) if survey else ()):
            self._held.pop(name).close()
