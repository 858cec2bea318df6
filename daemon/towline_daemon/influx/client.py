"""The write APIs of InfluxDB 1 and 2."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path

import aiohttp
import msgspec

from towline_daemon.diagnostics import Throttle
from towline_formats import rawlog
from towline_formats.errors import InputError
from towline_formats.text import decoding
from towline_processing.survey import Survey

_ANSWER_WITHIN = 30.0  # seconds
_ACCEPTED = 204
_BAD_POINTS = (400, 413, 422)
_ABOUT_POINTS = re.compile(r"pars(e|ing)|conflict|retention|line protocol|too large", re.IGNORECASE)
_DROPPED = re.compile(r"dropped=(\d{1,9})")
_LONGEST_ANSWER = 1 << 16
_LARGEST_SECRET_FILE = 1 << 20
_SHOWN = 300


class Outage(Exception):
    """The server takes nothing now, for a reason that is not in the points."""


class Client:
    """`refused` counts the points that the server would not take."""

    def __init__(self, survey: Survey, session: aiohttp.ClientSession) -> None:
        self._survey, self._session = survey, session
        self._settings = settings = survey.require(survey.influx, "[influx]")
        if settings.bucket:
            route, query = "api/v2/write", {"bucket": settings.bucket, "org": settings.org}
        else:
            route, query = "write", {"db": settings.database, "rp": settings.retention_policy}
        self._url = f"{settings.url.rstrip('/')}/{route}"
        self._query = {name: value for name, value in query.items() if value}
        self.target = f"{self._url} {self._query}"
        self.refused = 0
        self._throttle = Throttle()
        self._headers()  # a secret that cannot be read should stop the start

    def _headers(self) -> dict[str, str]:
        """The secret is read each time, so that a new one needs no restart."""
        settings, headers = self._settings, {"Content-Type": "text/plain; charset=utf-8"}
        if settings.token_file:
            headers["Authorization"] = f"Token {_secret(self._survey.resolve(settings.token_file))}"
        elif settings.user:
            password = _secret(self._survey.resolve(settings.password_file)) if settings.password_file else ""
            headers["Authorization"] = f"Basic {base64.b64encode(f'{settings.user}:{password}'.encode()).decode()}"
        return headers

    async def write(self, lines: Sequence[str]) -> None:
        """Returns once each point is stored or has been reported as refused."""
        if (refusal := await self._post(lines)) is None:
            return
        if not _ABOUT_POINTS.search(refusal) and "partial write" not in refusal:
            # Something that refuses every request, such as a proxy, must not make us drop every point.
            samples = [[lines[at]] for at in {0, len(lines) // 2, len(lines) - 1}]
            if all([await self._post(each) for each in samples]):
                raise Outage(refusal)
        await self._save_the_rest(lines, refusal)

    async def _save_the_rest(self, lines: Sequence[str], refusal: str) -> None:
        if len(lines) == 1:
            self._report(1, f"{refusal}; the point is {lines[0][:_SHOWN]}")
        elif "partial write" in refusal:  # the server has kept the others
            dropped = int(found[1]) if (found := _DROPPED.search(refusal)) else 0
            count = dropped + refusal.count("unable to parse")
            self._report(min(max(count, 1), len(lines)), refusal)
        else:
            for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
                if again := await self._post(half):
                    await self._save_the_rest(half, again)

    def _report(self, count: int, cause: str) -> None:
        self.refused += count
        text = f"{self._settings.url}: points are refused, and left out ({self.refused} so far): {cause[: 3 * _SHOWN]}"
        self._throttle.warn(text, re.sub(r"[-+\d.]+", "", cause)[:100])

    async def _post(self, lines: Sequence[str]) -> str | None:
        """Why the server refuses these points; None if it has taken them."""
        try:
            async with self._session.post(
                self._url,
                params=self._query | {"precision": "ns" if self._settings.bucket else "n"},
                data="\n".join(lines).encode(errors="backslashreplace"),
                headers=self._headers(),
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(total=_ANSWER_WITHIN),
            ) as response:
                status, answer = response.status, await _start_of(response)
        except TimeoutError:
            raise Outage(f"no answer within {_ANSWER_WITHIN:g} s") from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise Outage(str(error) or type(error).__name__) from None
        if status == _ACCEPTED:
            return None
        refusal = f"status {status} {response.reason}: {_message_in(answer)}"
        if status not in _BAD_POINTS:  # also 200, which comes from a login page and not from InfluxDB
            raise Outage(refusal[:_SHOWN])
        return refusal


async def _start_of(response: aiohttp.ClientResponse) -> bytes:
    answer = b""
    while len(answer) < _LONGEST_ANSWER and (piece := await response.content.read(_LONGEST_ANSWER)):
        answer += piece
    return answer


def _message_in(answer: bytes) -> str:
    try:
        fields = msgspec.json.decode(answer, type=dict[str, object])
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        fields = {}
    text = str(fields.get("message") or fields.get("error") or answer.decode(errors="replace"))
    return rawlog.printable(" ".join(text.split()))


def _secret(path: Path) -> str:
    secret = decoding.decoded(decoding.read_bytes(path, _LARGEST_SECRET_FILE), path, None).strip()
    if not secret or not secret.isprintable():
        raise InputError(f"{path}: it must hold the password or token on one line, and nothing else")
    return secret
