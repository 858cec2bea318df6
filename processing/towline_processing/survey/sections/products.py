"""`[[layer]]`, `[[table]]` and `[tide]`: what is added to each line's navigation."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from towline_formats.column_map import ColumnMap
from towline_processing.survey.sections.base import Names, Period, Positive, Problem, Section, bad_names, unknown_names
from towline_processing.survey.sections.derived import source_names

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey


class Layer(Section, frozen=True):
    name: str
    kind: Literal["plan", "pipeline", "track", "xyz", "image", "shapes"]
    files: Names
    step: Positive | None = None
    columns: dict[str, Annotated[int, Meta(ge=0)]] = {}
    column: str | None = None
    crs: str | None = None
    select: dict[str, str | float] = {}


class Addition(Section, frozen=True):
    object: str | None = None
    stream: str | None = None
    column: str | None = None
    prefix: str = ""


class SensorTable(Section, frozen=True):
    name: str
    stream: str
    column: str
    add: list[Addition] = []


class Tide(Section, frozen=True):
    file: str
    map: ColumnMap = ColumnMap({"Tide": 2}, date=0, time=1)
    correct: Names = "WaterDepth"
    max_gap: Period = 3600.0


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from bad_names("layer", (layer.name for layer in survey.layers))
    for index, layer in enumerate(survey.layers):
        if layer.step and layer.kind != "xyz":
            yield ("layer", index, "step"), 'this needs kind = "xyz"'
        if layer.columns and layer.kind not in ("pipeline", "track"):
            yield ("layer", index, "columns"), 'this needs kind = "pipeline" or "track"'
        if layer.crs and layer.kind in ("xyz", "image"):
            yield ("layer", index, "crs"), "a grid or image must be in the project's grid"
        if layer.select and layer.kind not in ("plan", "shapes"):
            yield ("layer", index, "select"), 'this needs kind = "plan" or "shapes"'
    yield from bad_names("table", (table.name for table in survey.tables), map(str.lower, survey.objects))
    for index, table in enumerate(survey.tables):
        yield from unknown_names(("table", index, "stream"), table.stream, "stream", source_names(survey))
        for addition in table.add:
            key = ("table", index, "add")
            if bool(addition.object) == bool(addition.stream) or (addition.stream and not addition.column):
                yield key, "give either an `object`, or a `stream` and a `column`"
            yield from unknown_names(key, addition.object, "object", survey.objects)
            yield from unknown_names(key, addition.stream, "stream", source_names(survey))
    yield from unknown_names(("tide", "correct"), survey.tide and survey.tide.correct, "depth column", _depths(survey))
    if (tide := survey.tide) and ("Tide" not in tide.map.columns or (tide.map.date is None and tide.map.time is None)):
        yield ("tide", "map"), "it must give the column `Tide`, and a `date` or `time`"


def _depths(survey: "Survey") -> list[str]:
    return ["WaterDepth", "Depth", *(layer.column for layer in survey.layers if layer.column)]
