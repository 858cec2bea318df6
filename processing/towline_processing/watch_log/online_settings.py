"""The settings that `towline live` used, from the watch's log; and where processing uses others."""

from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from itertools import pairwise

from towline_formats.errors import some_of
from towline_formats.line_log import SurveyLine
from towline_formats.times import SECOND, iso, parse_iso
from towline_processing.survey import Survey
from towline_processing.survey.listing import Difference, Listing, differences, listing
from towline_processing.survey.overrides import applies, overridden
from towline_processing.watch_log.tables import FIRST_SETTINGS, SETTING, Row

_STREAM_KEYS = "latency offset mounting compensated deviations select messages instrument heave roll pitch"
# What goes into a position or a value, both at sea and ashore.
_COMPARED = (
    *(f"{section}.*" for section in ("vessel", "point", "towed", "clean", "derived", "deviations", "judge")),
    *(f"project.{key}*" for key in ("crs", "shift", "nav_s", "nav_p", "max_gap")),
    *(f"stream.*.{key}*" for key in _STREAM_KEYS.split()),
)
_ONLY_LABELS = ("vessel.name", "*.record")
_SHORTEST = 3 * SECOND  # live changes its settings with a fix, and a line log has whole seconds
_MOST_NAMED = 8


def history(notes: Iterable[Row]) -> Iterator[tuple[int, Listing]]:
    """Each time at which the settings changed, with what they then were. The notes come oldest first."""
    settings: Listing | None = None
    for note in notes:
        details = note["details"] or {}
        if note["kind"] == FIRST_SETTINGS:
            settings = dict(details.get("settings") or {})
        elif note["kind"] == SETTING and settings is not None:
            changed = settings | {note["subject"]: details.get("new")}
            settings = {key: value for key, value in changed.items() if value is not None}
        else:
            continue
        yield parse_iso(note["utc"]), settings


def latest(notes: Iterable[Row]) -> Listing | None:
    return next((settings for _, settings in reversed(list(history(notes)))), None)


def other_values(survey: Survey, lines: list[SurveyLine], notes: Iterable[Row]) -> list[str]:
    """A warning for each value that processing uses on some lines in place of the one that was used online."""
    online = list(history(notes))
    places: dict[Difference, list[str]] = {}
    for line in lines if online else ():
        for difference, (start, end) in _on_line(survey, line, online).items():
            is_whole = start - line.start < _SHORTEST and line.end - end < _SHORTEST
            part = "" if is_whole else f" ({iso(start)[11:19]} to {iso(end)[11:19]})"
            places.setdefault(difference, []).append(line.name + part)
    return [
        f"{each.key} is {each.new or 'not set'} here, but was {each.old or 'not set'} online, on {_in_words(names)}"
        for each, names in places.items()
    ]


def _in_words(lines: list[str]) -> str:
    return f"{'line' if len(lines) == 1 else 'lines'} {some_of(lines, _MOST_NAMED)}"


def _on_line(survey: Survey, line: SurveyLine, online: list[tuple[int, Listing]]) -> dict[Difference, tuple[int, int]]:
    """Each difference, with the first and the last time at which it holds."""
    overrides = [each for each in survey.overrides if applies(each, line.name)]
    changes = {*(utc for utc, _ in online), *(utc for each in overrides for utc in each.span)}
    edges = [line.start, *sorted(utc for utc in changes if line.start < utc < line.end), line.end]
    found: dict[Difference, tuple[int, int]] = {}
    for start, end in pairwise(edges):
        used = next((settings for utc, settings in reversed(online) if utc <= start), None)
        if used is not None and end - start >= _SHORTEST:
            here = listing(overridden(survey, [each for each in overrides if each.holds_at(start)]))
            for difference in differences(used, here):
                if _is_compared(difference, used, here):
                    found[difference] = found.get(difference, (start, end))[0], end
    return found


def _is_compared(difference: Difference, *listings: Listing) -> bool:
    """Of a point, body or derived value that only one side has, no value can differ."""
    section, _, rest = difference.key.partition(".")
    if section in ("point", "towed", "derived", "stream"):
        names = (f"{section}.{rest[:index]}.name" for index, letter in enumerate(rest) if letter == ".")
        if not any(all(name in each for each in listings) for name in names):
            return False
    return _matches(difference.key, _COMPARED) and not _matches(difference.key, _ONLY_LABELS)


def _matches(key: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)
