"""What all kinds of port share."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NoReturn, Protocol

from towline_daemon.diagnostics import Throttle, log
from towline_formats.errors import InputError

Send = Callable[[bytes], None]
Receive = Callable[[bytes, int, int], None]
"""Takes the bytes of one read, with the monotonic and the PC time of that read."""

_FIRST_RETRY, _LONGEST_RETRY = 0.05, 1.0


class Peers(Protocol):
    """Is told of each of the peers that can share a port."""

    def opened(self, peer: object, send: Send | None, byte_time: int = 0, **facts: object) -> Receive:
        """`byte_time` is the nanoseconds that a byte takes on the wire, if there is one."""

    def closed(self, peer: object, reason: str | None) -> None: ...

    def listening(self) -> None:
        """The port is open, though nobody may have spoken yet."""


class Sink(Peers, Protocol):
    """Where a port delivers."""

    def dropped(self, count: int, cause: str) -> None:
        """Something was lost before it reached the logger."""


async def keep_trying(
    name: str, attempt: Callable[[], Awaitable[None]], failed: Callable[[str], None] | None = None
) -> NoReturn:
    """Run `attempt` again whenever it ends or fails, for ever."""
    delay, throttle, loop = _FIRST_RETRY, Throttle(), asyncio.get_running_loop()
    while True:
        began = loop.time()
        try:
            await attempt()
        except (OSError, ValueError, InputError) as error:
            reason = str(error) or type(error).__name__
            throttle.warn(f"{name}: cannot open, and will keep trying: {reason}")
            if failed:
                failed(reason)
        except Exception:  # a fault in one driver must not take the other ports down
            log.exception("%s: unexpected error; trying again", name)
            delay = _LONGEST_RETRY
        delay = _FIRST_RETRY if loop.time() - began > 10 * _LONGEST_RETRY else min(2 * delay, _LONGEST_RETRY)
        await asyncio.sleep(delay)
