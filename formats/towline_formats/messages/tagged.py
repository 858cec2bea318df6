"""An instrument's line after a tag that the ship has put before it, as in `PUS,` and then a Gill frame."""

import copy
import re
from collections.abc import Sequence

from towline_formats.errors import InputError
from towline_formats.messages.layouts import Layout, Line


def after_tag(tag: str, layouts: Sequence[Layout]) -> Line:
    """The instrument's first message under the name of the tag, so that two of a kind in one stream stay apart."""
    if not re.fullmatch(r"[A-Za-z]\w*", tag, re.ASCII):
        raise InputError(f"the tag {tag!r} must be a letter, and then letters, digits or _")
    first = layouts[0]
    if not isinstance(first, Line):
        raise InputError(f"the tag {tag!r} can stand only before a line of text that is not NMEA")
    layout = copy.copy(first)
    layout.name, layout.constants = tag, {**first.constants, "Message": tag}
    layout.tag, layout.is_bare, layout.vague = re.compile(rb"%b[,; \t]" % tag.encode()), False, False
    layout.distinctive, layout.example = False, b""
    layout.pinned = len(tag) if re.search(r"\d", tag) else 0
    return layout
