"""Each `[[derived]]` with its inputs and columns worked out, and checked against what its streams can send."""

from dataclasses import dataclass, field, replace

from towline_formats.columns import REGISTRY, Column, describe
from towline_formats.errors import InputError, suggestion
from towline_formats.times import iso
from towline_processing.derived.samples import Input
from towline_processing.derived.sent_columns import SentColumns, nearest
from towline_processing.survey import Survey
from towline_processing.survey.references import Reference, course_sources, heading_sources, in_order, references
from towline_processing.survey.sections.derived import Calibration, Derived
from towline_processing.survey.sections.live import Range
from towline_processing.survey.sections.products import Addition, SensorTable

MESSAGE = "Derived"
"""Stands where a stream's values have the name of their message."""

COURSE_AND_SPEED = ("GpsCourseT", "GpsSpeed", "GpsSpeedKnots")
_OF_THE_FIXES = (*COURSE_AND_SPEED, "GpsCourseM")
_HEADING = ("GpsHeading",)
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
    for settings in in_order(survey) if survey.derived else ():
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
        self._receivers = survey.vessel.positions if survey.vessel else []
        self._sent: dict[str, SentColumns] = {}
        self.recipes: dict[str, Recipe] = {}

    def add(self, settings: Derived) -> None:
        named = references(self._survey, settings)
        if settings.true_wind:
            recipe = self._true_wind(settings, named[0])
        elif settings.average:
            recipe = self._average(settings, named)
        else:
            inputs = [self._input(settings, each, self._column(each).name) for each in named]
            recipe = Recipe(settings, [_own_column(settings)], inputs)
        self._check_select(settings, recipe.inputs)
        fixes = {each: behind for each in recipe.all_inputs if (behind := fixes_behind(self._survey, each))}
        self.recipes[settings.name] = replace(recipe, fixes=fixes)

    def _true_wind(self, settings: Derived, anemometer: Reference) -> Recipe:
        for column in _RELATIVE_WIND:
            self._column(anemometer._replace(column=column))
        headings = heading_sources(self._survey, settings)
        courses = course_sources(self._survey, settings)
        for sources, columns in ((headings, _HEADING), (courses, COURSE_AND_SPEED[:2])):
            # Any receiver may send a heading too, whatever its instrument usually does.
            for source in (each for each in sources if each not in self._receivers):
                for column in columns:
                    self._column(Reference(source, "", column))
        return Recipe(
            settings,
            [describe(name) for name in _TRUE_WIND],
            [self._input(settings, anemometer, *_RELATIVE_WIND)],
            [Input(source, "", _HEADING) for source in headings],
            [Input(source, "", COURSE_AND_SPEED) for source in courses],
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
        if not (recipe := self.recipes.get(named.source)):
            return self._sent_by(named.source).column(named.message, named.column)
        if not named.column and len(recipe.columns) == 1:
            return recipe.columns[0]
        if named.message or named.column not in recipe.names:
            name = ".".join(filter(None, named[1:]))
            raise InputError(f"{named.source!r} has no column {name!r}; {suggestion(name, recipe.names)}")
        return recipe.columns[recipe.names.index(named.column)]

    def _sent_by(self, stream: str) -> SentColumns:
        if stream not in self._sent:
            self._sent[stream] = SentColumns(self._survey, self._survey.stream(stream))
        return self._sent[stream]

    def _check_select(self, settings: Derived, inputs: list[Input]) -> None:
        streams = [self._sent_by(each.source) for each in inputs if each.source not in self.recipes]
        known = sorted({name for each in streams for name in each.selectable})
        for column in settings.select:
            if column not in known:
                raise InputError(f"its inputs have no column {column!r} to select by; {nearest(column, known)}")


def _own_column(settings: Derived) -> Column:
    known = REGISTRY.get(settings.column or "") or Column(settings.column or "Value", settings.unit or "", "")
    is_circular = known.interpolation == "circular" if settings.circular is None else settings.circular
    sheets = "; ".join(map(_sheet_in_words, settings.calibrations))
    meaning = " ".join((settings.formula or f"{settings.calibrate} by the calibration of {sheets}").split())
    return Column(known.name, known.unit or settings.unit or "", meaning, "circular" if is_circular else "linear")


def _sheet_in_words(sheet: Calibration) -> str:
    since = "" if sheet.start_time is None else f", used from {iso(sheet.start_time)[:19]}Z"
    return f"sensor {sheet.serial} dated {sheet.date}{since}"
