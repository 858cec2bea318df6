"""What the watchkeeper can ask for, by button or by command."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError

MOST_METRES = 100_000

Name = Annotated[str, Meta(max_length=100)]


class _Order(msgspec.Struct, tag_field="action", tag=str.lower, forbid_unknown_fields=True):
    pass


class Start(_Order):
    name: Name | None = None


class Stop(_Order):
    pass


class Select(_Order):
    name: Name | None = None


class Automatic(_Order):
    on: bool


class Mark(_Order):
    comment: Annotated[str, Meta(max_length=2000)] = ""


class Believe(_Order):
    stream: Name


class Acknowledge(_Order):
    id: int | None = None


class Enter(_Order):
    """A typed-in value; None hands back to the sensor."""

    object: Name
    column: Literal["CableLen", "Depth"]
    value: Annotated[float, Meta(ge=0, le=MOST_METRES)] | None = None


Order = Start | Stop | Select | Automatic | Mark | Believe | Acknowledge | Enter


def parse(fields: Any) -> Order:
    try:
        return msgspec.convert(fields, Order)  # type: ignore[no-any-return]
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"not a valid action: {error}") from None
