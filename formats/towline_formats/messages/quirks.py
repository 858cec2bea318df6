"""What an instrument does beyond the fields of one message.

A layout declares its quirks. The log reader applies them to tables, and the live feed to one message at a time, so
the arithmetic here suits arrays and numbers alike.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from towline_formats.elementwise import Values, unless
from towline_formats.messages.status import is_doubted


class Quality(NamedTuple):
    """Another message says how good this one's values are, and its latest holds.

    columns: the qualities that it has. of: for each column of this message, the quality that applies to it.
    """

    message: str
    columns: tuple[str, ...]
    of: Mapping[str, str]
    invalid: int

    def voided(self, row: Mapping[str, Values], qualities: Mapping[str, Values]) -> dict[str, Values]:
        """The columns that have a quality, with NaN where it is invalid."""
        return {name: unless(qualities[quality] == self.invalid, row[name]) for name, quality in self.of.items()}


class Verdict(NamedTuple):
    """While `column` of this message is `invalid`, the same device's `messages` hold only estimates."""

    column: str
    invalid: int | str
    messages: tuple[str, ...]


class Sequel(NamedTuple):
    """The message that follows this one, and completes it with `columns`."""

    message: str
    columns: tuple[str, ...]


class Signs(NamedTuple):
    """Which way is positive, as the stream's keys of the same names say."""

    heave: str = "up"
    roll: str = "port-up"
    pitch: str = "bow-up"


@dataclass(frozen=True, kw_only=True)
class Quirks:
    """
    doubtable: the columns that a flagged message does not vouch for. A receiver's fixes are judged one by one instead.
    heave_either_way: makers differ in the sign of `MotionHeave`, so the stream's `heave` setting gives it.
    angles_either_way: the signs of roll and pitch depend on the antennas, so the stream's `roll` and `pitch` give them.
    shares_address: other sentences have the same address, and a word as their first field.
    keeps_pynmea2_names: programs know it by the names that pynmea2 gives its fields, so it has those columns too.
    last_comma_unchecked: a comma before the checksum may have been left out of it.
    """

    quality: Quality | None = None
    verdict: Verdict | None = None
    sequel: Sequel | None = None
    doubtable: tuple[str, ...] = ()
    heave_either_way: bool = False
    angles_either_way: bool = False
    shares_address: bool = False
    keeps_pynmea2_names: bool = False
    last_comma_unchecked: bool = False

    def with_our_signs(self, row: Mapping[str, Values], sent: Signs) -> dict[str, Values]:
        """The columns that the instrument counts the other way round, with their signs changed."""
        if not (self.heave_either_way or self.angles_either_way):
            return {}
        is_reversed = {
            "MotionHeave": self.heave_either_way and sent.heave == "down",
            "MotionRoll": self.angles_either_way and sent.roll == "port-down",
            "MotionPitch": self.angles_either_way and sent.pitch == "bow-down",
        }
        return {name: -row[name] for name, reverse in is_reversed.items() if reverse and name in row}

    def withheld(self, row: Mapping[str, Values]) -> dict[str, Values]:
        """The doubtable columns as navigation must see them: NaN where the message doubts them."""
        if not self.doubtable or "QMask" not in row:
            return {}
        doubted = is_doubted(row)
        return {name: unless(doubted, row[name]) for name in self.doubtable if name in row}


NONE = Quirks()
