"""The columns that a stream can send, as far as the survey file tells."""

from dataclasses import replace

from towline_formats import plugins
from towline_formats.columns import REGISTRY, Column, describe
from towline_formats.errors import InputError, suggestion
from towline_formats.messages import catalogue
from towline_formats.messages.catalogue import name_key
from towline_formats.messages.choosing import Choice
from towline_formats.messages.layouts import Layout
from towline_processing.derived.samples import column_and_channel
from towline_processing.survey import Stream, Survey


def nearest(name: str, known: list[str]) -> str:
    advice = suggestion(name, known)
    return advice if len(advice) < 300 else "`towline read` shows what a log has"


class SentColumns:
    """A stream that has neither `instrument` nor `messages` may send any column."""

    def __init__(self, survey: Survey, stream: Stream) -> None:
        self._name = stream.name
        choice = Choice(survey.messages, stream.decoded_as(survey.messages))
        self._decoded = list(choice.layouts.values())
        wanted = [name_key(name) for name in stream.messages or ()]  # which may have a talker in front
        listed = [each for each in self._decoded if any(name.endswith(name_key(each.name)) for name in wanted)]
        self._stated = listed or choice.named

    @property
    def selectable(self) -> list[str]:
        return ["Talker", "Device", *_columns_of(self._stated or self._decoded)]

    def column(self, message: str, name: str) -> Column:
        """Raises `InputError` unless the stream may have this column of numbers, in the message if one is named."""
        layouts = self._layouts_named(message) if message else self._stated or self._decoded
        known = _columns_of(layouts) if message or self._stated else REGISTRY | _columns_of(layouts)
        numbers = {key: each for key, each in known.items() if each.kind in ("number", "integer")}
        if found := column_and_channel(name, numbers):
            self._refuse_two_tags(layouts, found[0])
            return replace(numbers[found[0]], name=name)
        is_named_by_the_sender = any(each.more for each in layouts) and "_" in name and describe(name).meaning
        if is_named_by_the_sender or plugins.problems(catalogue.GROUP):  # it may belong to the broken plug-in
            return describe(name)
        advice = nearest(name, list(numbers))
        if not message and (other := next((each for each in self._decoded if name in _columns_of([each])), None)):
            advice += f"; if it sends {other.name} too, write {self._name}.{other.name}.{name}"
        raise InputError(f"{self._name!r} has no column {name!r}; {advice}")

    def _layouts_named(self, message: str) -> list[Layout]:
        if layouts := [each for each in self._decoded if name_key(each.name) == name_key(message)]:
            return layouts
        names = [each.name for each in self._stated or self._decoded]
        raise InputError(f"{self._name!r} has no message {message!r}; {nearest(message, names)}")

    def _refuse_two_tags(self, layouts: list[Layout], column: str) -> None:
        tagged = [each.name for each in layouts if getattr(each, "tag", None) and column in _columns_of([each])]
        if len(tagged) > 1:
            raise InputError(
                f"{self._name!r} has {column} from {' and '.join(tagged)}; name one, as in {self._name}.{tagged[0]}"
            )


def _columns_of(layouts: list[Layout]) -> dict[str, Column]:
    return {name: layout.describe(name) for layout in layouts for name in _names_in(layout) if name[0] != "_"}


def _names_in(layout: Layout) -> list[str]:
    try:
        return list(layout.convert(layout.blank())[0])
    except plugins.FAILURES:  # a plug-in's formula that cannot take an empty message
        return [*layout.body.columns, *layout.definitions]
