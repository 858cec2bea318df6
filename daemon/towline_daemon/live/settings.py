"""Which settings are in force, and the record of each change."""

from typing import TYPE_CHECKING, NamedTuple

from towline_daemon.diagnostics import log
from towline_daemon.live.cleaning import unapplied_keys
from towline_daemon.live.qc.registry import check_settings
from towline_daemon.live.store import Store
from towline_daemon.live.zones import borders_of
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.times import SECOND, iso
from towline_processing.derived.recipes import check_derived
from towline_processing.navigation.logged_sensors import current_of
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of
from towline_processing.survey.listing import differences, listing
from towline_processing.survey.overrides import applies, overridden
from towline_processing.survey.plan import read_plan
from towline_processing.watch_log import online_settings
from towline_processing.watch_log.tables import FIRST_SETTINGS, SETTING

if TYPE_CHECKING:
    from towline_processing.switching.borders import Border

_OUT_OF_ORDER = 5 * SECOND


def unapplied_settings(survey: Survey) -> list[str]:
    """The settings that change processed values, but need a whole line or later samples."""
    variants = [survey, *(overridden(survey, [each]) for each in survey.overrides)]
    found = [f"`feather` of {body.name}" for each in variants for body in each.towed if body.feather]
    steps = (step for each in variants for step in each.cleaning)
    found += [f"`{key}` of {step.stream}.{step.column}" for step in steps for key in unapplied_keys(step)]
    return list(dict.fromkeys(found))


class Reloaded(NamedTuple):
    file: Survey
    plan: list[PlannedLine]
    borders: list["Border"]


def checked(file: Survey) -> Reloaded:
    """Does all that can fail or take long, so that a refused file changes nothing and no output waits."""
    if file.project.has_grid or file.project.plan:
        projection_of(file)  # a mistake in the grid should show now, not at the first fix
    check_settings(file)
    check_derived(file)
    for variant in (file, *(overridden(file, [each]) for each in file.overrides)):
        for body in variant.towed:
            current_of(variant, body)
    if unapplied := unapplied_settings(file):
        log.warning("only `towline process` applies %s, so its positions will differ", " and ".join(unapplied))
    return Reloaded(file, read_plan(file), borders_of(file))


class Settings:
    """`file` is the survey file as it was read, and `in_force` the same with the overrides that hold now.

    `changed` is the time of the latest change since the start.
    """

    def __init__(self, file: Survey, store: Store) -> None:
        self._store = store
        self._recorded = online_settings.latest(store.latest("notes").values())
        self.is_recorded = False
        self.changed: str | None = None
        self._utc = 0
        self._line: str | None = None
        self.use(file)

    def use(self, file: Survey) -> None:
        self.file, self._spans = file, [each.span for each in file.overrides]
        self._holding = self._numbers_holding(self._utc, self._line)
        self.in_force = overridden(file, [file.overrides[number] for number in self._holding])

    def _numbers_holding(self, utc: int, line: str | None) -> list[int]:
        return [
            number
            for number, (override, (start, end)) in enumerate(zip(self.file.overrides, self._spans, strict=True))
            if start <= utc < end and (not override.lines or (line is not None and applies(override, line)))
        ]

    def follow(self, utc: int, line: str | None) -> str | None:
        """Works in the overrides of this time and line. If they are others than before, returns the cause in words."""
        if not self._utc - _OUT_OF_ORDER < utc < self._utc:  # a slower receiver must not take a change back
            self._utc = utc
        self._line, before = line, set(self._holding)
        if (now := set(self._numbers_holding(self._utc, line))) == before:
            return None
        self.use(self.file)
        verbs = (f"[[override]] number {n + 1} {'begins' if n in now else 'ends'}" for n in sorted(now ^ before))
        return ", ".join(verbs)

    def record(self, utc: int, cause: str) -> None:
        """Adds to the watch's log all that differs from what it says."""
        present, self.is_recorded = listing(self.in_force), True
        if self._recorded is None:
            self._store.note(utc, FIRST_SETTINGS, details={"settings": present})
        else:
            for each in differences(self._recorded, present):
                text, self.changed = f"{each.in_words}: {cause}", iso(utc)
                self._store.note(utc, SETTING, each.key, text, details={"old": each.old, "new": each.new})
                log.info("%s changed %s", each.key, text)
        self._recorded = present
