"""The clock journal: a raw log of pulses, time messages and the PC clock, from which logs are re-timed.

`docs/log-format.md` gives the entries. Their times are seconds of the monotonic clock since the run began.
"""

from towline_formats.messages import FieldDeclaration, MessageDeclaration
from towline_formats.times import SECOND

FOLDER, SUFFIX = "_clock", ".journal"


def _entry(kind: str, *fields: str | FieldDeclaration) -> MessageDeclaration:
    return MessageDeclaration(kind, ["Local", *fields], prefix=f"{kind},")


_SOURCE, _VERDICT = FieldDeclaration("Source", "text"), FieldDeclaration("Verdict", "text")
ENTRIES = (
    _entry("clock", "Drift", "Error"),
    _entry("pulse", _VERDICT),
    _entry("time", _SOURCE, "Named", "InLeap", _VERDICT),
    _entry("nofix", _SOURCE),
    _entry("step", "By"),
    _entry("jump", "By"),
    _entry("leap"),
)


def seconds(nanoseconds: int) -> str:
    whole, fraction = divmod(abs(nanoseconds), SECOND)
    sign = "-" if nanoseconds < 0 else ""
    return f"{sign}{whole}.{fraction // 1000:06d}"


def entry(kind: str, local: int, *fields: object) -> bytes:
    return ",".join((kind, seconds(local), *map(str, fields))).encode() + b"\r\n"
