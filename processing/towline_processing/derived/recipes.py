"""Each `[[derived]]` with its inputs and columns worked out, and checked against what its streams can send."""

from dataclasses import dataclass, field, replace

from towline_formats import plugins
from towline_formats.columns import REGISTRY, Column, describe
from towline_formats.errors import InputError, suggestion
from towline_formats.messages import catalogue
from towline_formats.messages.catalogue import name_key
from towline_formats.messages.layouts import Layout
from towline_formats.messages.scanner import Scanner
from towline_formats.times import iso
from towline_processing.derived.samples import Input, column_and_channel
from towline_processing.survey import Stream, Survey
from towline_processing.survey.sections import derived as sections
from towline_processing.survey.sections.derived import Calibration, Derived, Reference
from towline_processing.survey.sections.live import Range
from towline_processing.survey.sections.products import Addition, SensorTable

MESSAGE = "Derived"
"""Stands where a stream's values have the name of their message."""

COURSE_AND_SPEED = ("GpsCourseT", "GpsSpeed", "GpsSpeedKnots")
_OF_THE_FIXES = (*COURSE_AND_SPEED, "GpsCourseM")
_RELATIVE_WIND = ("WindAngle", "WindSpeed")
_TRUE_WIND = ("TrueWindDirection", "TrueWindSpeed")


@dataclass(frozen=True)
class Recipe:
    """The first of the `inputs` gives the times. `headings` and `courses` are a true wind's, the primary first.

    `fixes` has the positions of each receiver whose course or speed is used.
    """

    settings: Derived
    columns: list[Column]
    inputs: list[Input]
    headings: list[Input] = field(default_factory=list)
    courses: list[Input] = field(default_factory=list)
    fixes: dict[Input, Input] = field(default_factory=dict)

    @property
    def all_inputs(self) -> list[Input]:
        return list(dict.fromkeys([*self.inputs, *self.headings, *self.courses, *self.fixes.values()]))

    @property
    def names(self) -> list[str]:
        """Of its columns."""
        return [column.name for column in self.columns]


def recipes_of(survey: Survey) -> dict[str, Recipe]:
    """By name, each after those that it uses. Raises `InputError` for a column that its source cannot have."""
    book = _Book(survey)
    for settings in sections.in_order(survey) if survey.derived else ():
        try:
            book.add(settings)
        except InputError as error:
            raise InputError(f"{survey.path}: derived {settings.name!r}: {error}") from None
    return book.recipes


def check_derived(survey: Survey) -> None:
    """Also the columns that other sections ask of derived values."""
    recipes = recipes_of(survey)
    asked: list[tuple[str, Range | SensorTable | Addition]] = [("qc.range", each) for each in survey.qc.ranges]
    asked += [("table", each) for each in survey.tables]
    asked += [("table.add", each) for table in survey.tables for each in table.add]
    for section, each in asked:
        if (recipe := recipes.get(each.stream or "")) and each.column not in recipe.names:
            nearest = suggestion(each.column or "", recipe.names)
            raise InputError(f"{survey.path}: {section}: {each.stream!r} has no column {each.column!r}; {nearest}")


def fixes_behind(survey: Survey, wanted: Input) -> Input | None:
    """A receiver's course and speed are no better than its fixes, which are all that the judge marks."""
    if survey.vessel and wanted.source in survey.vessel.positions and wanted.columns[0] in _OF_THE_FIXES:
        return Input(wanted.source, "", ("GpsLat",))
    return None


class _Book:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.recipes: dict[str, Recipe] = {}

    def add(self, settings: Derived) -> None:
        named = sections.references(self._survey, settings)
        if settings.true_wind:
            recipe = self._true_wind(settings, named[0])
        elif settings.average:
            recipe = self._average(settings, named)
        else:
            inputs = [self._input(settings, each, self._column(each).name) for each in named]
            recipe = Recipe(settings, [_own_column(settings)], inputs)
        fixes = {each: behind for each in recipe.all_inputs if (behind := fixes_behind(self._survey, each))}
        self.recipes[settings.name] = replace(recipe, fixes=fixes)

    def _true_wind(self, settings: Derived, anemometer: Reference) -> Recipe:
        def inputs(sources: list[str], columns: tuple[str, ...], is_named: bool) -> list[Input]:
            """Of the vessel's own sensors, one that serves is enough."""
            lacks = []
            for source in sources:
                try:
                    self._column(Reference(source, "", columns[0]))
                except InputError as error:
                    lacks.append(error)
            if lacks and (is_named or len(lacks) == len(sources)):
                raise lacks[0]
            return [Input(source, "", columns) for source in sources]

        for column in _RELATIVE_WIND:
            self._column(anemometer._replace(column=column))
        return Recipe(
            settings,
            [describe(name) for name in _TRUE_WIND],
            [self._input(settings, anemometer, *_RELATIVE_WIND)],
            inputs(sections.heading_sources(self._survey, settings), ("GpsHeading",), bool(settings.heading)),
            inputs(sections.course_sources(self._survey, settings), COURSE_AND_SPEED, bool(settings.course)),
        )

    def _average(self, settings: Derived, named: list[Reference]) -> Recipe:
        whole = self.recipes.get(named[0].source)
        found = whole.columns if whole and not named[0].column else [self._column(each) for each in named]
        wanted = self._input(settings, named[0], *(each.name for each in found))
        first, *speed = found
        if settings.circular is not None:
            first = replace(first, interpolation="circular" if settings.circular else "linear")
        if speed and (first.interpolation != "circular" or speed[0].interpolation == "circular" or settings.column):
            raise InputError(
                "a vector is a direction and then a speed, and takes no `column`; "
                f"if {first.name} is a direction, set circular = true"
            )
        about = f"mean over {settings.seconds:g} s of"
        columns = [
            replace(each, name=settings.column or each.name, meaning=f"{about} {wanted.source}.{each.name}")
            for each in (first, *speed)
        ]
        return Recipe(settings, [replace(each, kind="number") for each in columns], [wanted])

    def _input(self, settings: Derived, named: Reference, *columns: str) -> Input:
        if named.source in self.recipes:
            return Input(named.source, "", columns)
        return Input(named.source, named.message, columns, tuple(settings.select.items()))

    def _column(self, named: Reference) -> Column:
        if recipe := self.recipes.get(named.source):
            if not named.column and len(recipe.columns) == 1:
                return recipe.columns[0]
            known = {} if named.message else {column.name: column for column in recipe.columns}
        else:
            known = _columns_sent(self._survey, self._survey.stream(named.source), named.message)
            if found := column_and_channel(named.column, known):
                return replace(known[found[0]], name=named.column)
            if plugins.problems(catalogue.GROUP):  # it may be a column of the plug-in that is broken
                return describe(named.column)
        if named.column not in known:
            raise InputError(f"{named.source!r} has no column {named.column!r}; {_nearest(named.column, list(known))}")
        return known[named.column]


def _nearest(column: str, known: list[str]) -> str:
    advice = suggestion(column, known)
    return advice if len(advice) < 300 else "`towline read` shows the columns of a log"


def _own_column(settings: Derived) -> Column:
    known = REGISTRY.get(settings.column or "") or Column(settings.column or "Value", settings.unit or "", "")
    is_circular = known.interpolation == "circular" if settings.circular is None else settings.circular
    sheets = "; ".join(map(_sheet_in_words, settings.calibrations))
    meaning = " ".join((settings.formula or f"{settings.calibrate} by the calibration of {sheets}").split())
    return Column(known.name, known.unit or settings.unit or "", meaning, "circular" if is_circular else "linear")


def _sheet_in_words(sheet: Calibration) -> str:
    since = "" if sheet.start_time is None else f", used from {iso(sheet.start_time)[:19]}Z"
    return f"sensor {sheet.serial} dated {sheet.date}{since}"


def _columns_sent(survey: Survey, stream: Stream, message: str) -> dict[str, Column]:
    """The columns of numbers that a stream may have. If it does not say what it is, that is any column."""
    layouts = list(Scanner(survey.messages).layouts.values())
    known = dict(REGISTRY)
    if stream.messages:
        wanted = [name_key(name) for name in stream.messages]
        if own := [each for each in layouts if any(name.endswith(name_key(each.name)) for name in wanted)]:
            layouts, known = own, {}
    if message:
        names = [each.name for each in layouts]
        layouts, known = [each for each in layouts if name_key(each.name) == name_key(message)], {}
        if not layouts:
            raise InputError(f"{stream.name!r} has no message {message!r}; {_nearest(message, names)}")
    for layout in layouts:
        known |= {name: layout.describe(name) for name in _column_names(layout)}
    return {name: each for name, each in known.items() if each.kind in ("number", "integer")}


def _column_names(layout: Layout) -> list[str]:
    try:
        names = list(layout.convert(layout.blank())[0])
    except plugins.FAILURES:  # a plug-in's formula that cannot take an empty message
        names = [*layout.body.columns, *layout.definitions]
    return [name for name in names if not name.startswith("_")]
