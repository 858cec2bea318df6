"""What the watchkeeper can ask for, by button or by command."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from towline_daemon.refusals import as_action
from towline_processing.survey.sections.watch import LineStatus

MOST_METRES = 100_000

Name = Annotated[str, Meta(max_length=100)]
Comment = Annotated[str, Meta(max_length=2000)]
Metres = Annotated[float, Meta(ge=0, le=MOST_METRES)]
Correctable = Literal["mark", "line", "value"]


class _Order(msgspec.Struct, tag_field="action", tag=str.lower, forbid_unknown_fields=True, kw_only=True):
    """`origin` stands in for the author if nobody is named. With `ask`, a doubtful order is answered by a question."""

    author: Name | None = None
    origin: Name | None = None
    ask: bool = False


class Start(_Order):
    name: Name | None = None
    utc: Name | None = None


class Stop(_Order):
    """With an `id`, only that line is stopped: another may have started since the button was shown."""

    status: LineStatus = "complete"
    id: int | None = None


class Select(_Order):
    name: Name | None = None


class Automatic(_Order):
    on: bool


class Mark(_Order):
    comment: Comment = ""
    kind: Name | None = None
    utc: Name | None = None


class Believe(_Order):
    stream: Name


class Acknowledge(_Order):
    id: int | None = None


class Enter(_Order):
    """A typed-in `value`, or the `text` as it was typed. Neither hands back to the sensor."""

    object: Name
    column: Literal["CableLen", "Depth"]
    value: Metres | None = None
    text: Name | None = None
    utc: Name | None = None


class Correct(_Order):
    """What is None stays as it is. Without an `id` it is about the latest entry, as are the next two."""

    of: Correctable
    id: int | None = None
    reason: Comment = ""
    utc: Name | None = None
    comment: Comment | None = None
    kind: Name | None = None
    name: Name | None = None
    start: Name | None = None
    end: Name | None = None
    status: LineStatus | None = None
    value: Metres | None = None
    text: Name | None = None


class Strike(_Order):
    of: Correctable
    id: int | None = None
    reason: Comment = ""


class Restore(_Order):
    of: Correctable
    id: int | None = None
    reason: Comment = ""


class Handover(_Order):
    to: Name
    comment: Comment = ""


Order = Start | Stop | Select | Automatic | Mark | Believe | Acknowledge | Enter | Correct | Strike | Restore | Handover


def parse(fields: Any) -> Order:
    return as_action(fields, Order)  # type: ignore[no-any-return]
