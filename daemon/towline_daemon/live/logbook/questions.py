"""What is asked before a doubtful value or name is taken. Each answer is an action that can be sent as it is."""

import difflib
import math
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import msgspec

from towline_daemon.live import orders
from towline_processing.survey import Survey
from towline_processing.watch_log import typed
from towline_processing.watch_log.tables import Row

Question = dict[str, Any]

WORDS = {"CableLen": "cable", "Depth": "depth"}

_LONGEST_CABLE, _SHORTEST_CABLE = 12_000.0, 2.0
_SUSPECT_FACTOR, _HARMLESS_CHANGE = 3.0, 20.0
_LOOK_ALIKES = str.maketrans("оoilавекмнрстх", "0011abekmhpctx")  # noqa: RUF001 - Cyrillic letters that look Latin


class Rigging(NamedTuple):
    """A towed body's cable and depth, and the depth of the water, in metres. NaN is unknown."""

    cable: float = math.nan
    depth: float = math.nan
    water: float = math.nan


def _question(text: str, order: orders.Order, choices: dict[str, dict[str, Any]]) -> Question:
    fields = {name: value for name, value in msgspec.to_builtins(order).items() if value is not None}
    answers = [{"label": label, "action": fields | {"ask": False} | changes} for label, changes in choices.items()]
    return {"text": text, "choices": answers}


def about_value(
    order: orders.Enter | orders.Correct, survey: Survey, body: str, column: str, now: Rigging
) -> Question | None:
    meanings = typed.lengths(order.text) if order.text is not None else [] if order.value is None else [order.value]
    choices = {f"{each:g} m": {"value": each, "text": None} for each in meanings if 0 <= each <= orders.MOST_METRES}
    doubts = [f"{each:g} m {doubt}." for each in meanings if (doubt := _doubt(each, survey, body, column, now))]
    if len(meanings) > 1:
        text = " ".join([f'"{order.text}" can mean {meanings[0]:g} m or {meanings[1]:g} m.', *doubts])
        return _question(f"{text} What is the {WORDS[column]} of {body}?", order, choices)
    if choices and doubts:
        return _question(f"{doubts[0]} Is that the {WORDS[column]} of {body}?", order, choices)
    return None


def _doubt(value: float, survey: Survey, body: str, column: str, now: Rigging) -> str | None:
    towed = next((each for each in survey.towed if each.name == body), None)
    sensor = towed and (towed.cable if column == "CableLen" else towed.depth)
    sensors = sensor if isinstance(sensor, list) else [sensor]
    for limits in survey.qc.ranges:
        if limits.column == column and limits.stream in (None, *sensors) and not limits.min <= value <= limits.max:
            return f"is outside the survey file's range for {column}"
    if value > _LONGEST_CABLE:
        return "is more than a winch holds"
    if column == "CableLen" and value < now.depth:
        return f"is less than its depth of {now.depth:.0f} m"
    if column == "CableLen" and value < _SHORTEST_CABLE:
        return "is very short for a cable"
    if column == "Depth" and value > now.cable:
        return f"is more than its cable of {now.cable:.0f} m"
    if column == "Depth" and value > now.water:
        return f"is more than the depth of the water, {now.water:.0f} m"
    present = now.cable if column == "CableLen" else now.depth
    if abs(value - present) > _HARMLESS_CHANGE and max(value, present) > _SUSPECT_FACTOR * min(value, present):
        return f"is far from the {present:.0f} m that holds now"
    return None


def _as_it_looks(name: str) -> str:
    """Without what people get wrong: letter case, separators, leading zeros, and letters that look like others."""
    plain = re.sub(r"[\W_]", "", name.casefold())
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"o(?=\d)|(?<=\d)o", "0", plain)).translate(_LOOK_ALIKES)


def about_name(order: orders.Start | orders.Correct, planned: Collection[str]) -> Question | None:
    name = (order.name or "").strip()
    if not name or name in planned:
        return None
    near = [each for each in planned if _as_it_looks(each) == _as_it_looks(name)]
    if not near and name.isdecimal():
        near = [each for each in planned if re.findall(r"0*(\d+)", each) == [name.lstrip("0")]]
    if not near:
        by_letters = {each.casefold(): each for each in planned}
        near = [by_letters[each] for each in difflib.get_close_matches(name.casefold(), by_letters, cutoff=0.65)]
    if not near:
        return None
    choices = {each: {"name": each} for each in near[:3]} | {f"Keep {name}": {"name": name}}
    return _question(f'The plan has no line "{name}". Do you mean one that it has?', order, choices)


def about_repeating(order: orders.Start, name: str) -> Question:
    return _question(f"Line {name} is done already. Run it again?", order, {f"Run {name} again": {"name": name}})


def about_correction(order: orders.Correct, row: Row, survey: Survey, planned: Collection[str]) -> Question | None:
    if order.of == "line" and order.name != row["name"]:
        return about_name(order, planned)
    if order.of == "value":  # what holds now says little of an earlier time, and may be the very mistake
        return about_value(order, survey, row["object"], row["column"], Rigging())
    return None
