"""The checks of `[[layer]]`, `[[table]]` and `[tide]`."""

from collections.abc import Iterator

from towline_processing.survey.references import source_names
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, bad_names, unknown_names


def problems(survey: Survey) -> Iterator[Problem]:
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


def _depths(survey: Survey) -> list[str]:
    return ["WaterDepth", "Depth", *(layer.column for layer in survey.layers if layer.column)]
