"""Tells from a log file's content which container it is."""

import datetime
import re
from dataclasses import dataclass, field
from pathlib import Path

from towline_formats import times
from towline_formats.errors import InputError
from towline_formats.logs import spellings
from towline_formats.logs.containers import Container, Native, Stamped
from towline_formats.logs.glog import GLog
from towline_formats.logs.options import Options
from towline_formats.logs.source import Source
from towline_formats.logs.stamps import StampPattern
from towline_formats.messages.choosing import Choice
from towline_formats.messages.layouts import Line
from towline_formats.recognition.hypack import is_raw

_NAME_TIME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?:[_T-]?(\d\d)(\d\d)(\d\d))?(?!\d)")


@dataclass
class OpenLog:
    """`opened` is the date from the options or the file's name, with the name's time of day if it has one."""

    source: Source
    container: Container
    opened: int | None
    opened_has_time: bool
    warnings: list[str] = field(default_factory=list)


def open_log(path: Path, options: Options) -> OpenLog:
    source = Source(path)
    opened, has_time = _opening_time(path, options.date)
    if Native.recognises(head := source.head, path):
        return OpenLog(source, Native(head), opened, has_time)
    if is_raw(head):
        from towline_formats.logs.hypack.container import Hypack  # polars is slow to load

        hypack = Hypack(head, path, options.device)
        start = hypack.header.start
        return OpenLog(source, hypack, *((opened, has_time) if start is None else (start, True)))
    log, lines = OpenLog(source, Container(head), opened, has_time), spellings.sample_lines(head)
    if options.stamp == "none" or (not options.stamp and _are_whole_messages(lines, options)):
        pass
    elif options.stamp:
        pattern = StampPattern.from_user(options.stamp)
        matches = (match for line in lines if (match := pattern.match(line)))
        if lines and all(pattern.time_of(match) == times.NO_TIME for match in matches):
            raise InputError(f"{path}: the stamp pattern {options.stamp!r} does not fit {spellings.shown(lines[0])}")
        log.container = Stamped(head, f"stamped {options.stamp}", pattern)
    elif recognised := spellings.recognise(path, lines, opened):
        log.container = Stamped(head, _container_name(recognised, lines), recognised)
        if example := spellings.unread_remainder(lines, recognised):
            log.warnings.append(
                f"in lines such as {spellings.shown(example)}, text stands between the stamp and the sentence. "
                "If it is a zone or part of the stamp, the times are wrong: give --utc-offset or --stamp"
            )
    elif glog := GLog.recognise(head):
        log.container = glog
    elif example := spellings.unread_stamp(lines):
        log.warnings.append(
            f"lines such as {spellings.shown(example)} may carry a time stamp that was not recognised, and is not "
            "used. Give its pattern with --stamp or the stream's `stamp` key"
        )
    if any(each.prefix.startswith("#") for each in options.declared) and not log.container.has_stamps:
        log.container.header_lines = 0
    return log


def _are_whole_messages(lines: list[bytes], options: Options) -> bool:
    """Some instruments start their lines with their own clock, which is no stamp."""
    if not (options.instrument and lines):
        return False
    named = [each for each in Choice(options.declared, options.instrument).named if isinstance(each, Line)]
    dated = [each for each in named if "_clock_seconds" in each.body.columns]
    return sum(any(each.regex.fullmatch(line) for each in dated) for line in lines) * 2 > len(lines)


def _container_name(pattern: StampPattern, lines: list[bytes]) -> str:
    if pattern.spelling.startswith("{device} %Y-%m-%d"):
        return "LDS"
    if pattern.spelling.startswith("%Y-%m-%d") and any(re.match(rb"[-\d]+T[\d:.]+Z", line) for line in lines):
        return "OpenRVDAS"
    if pattern.spelling.startswith("%m/%d/%Y") and any(map(spellings.is_scs, lines)):
        return "SCS"
    return f"stamped {pattern.spelling.strip()}"


def _opening_time(path: Path, date: datetime.date | None) -> tuple[int | None, bool]:
    if date and not 1970 <= date.year <= 2200:
        raise InputError(f"{path}: the date {date} is not between 1970 and 2200")
    for match in _NAME_TIME.finditer(path.name):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        days = times.day_number(year, month, day)
        if days == days and hour < 24 and date is None:
            return (int(days) * 86_400 + hour * 3600 + minute * 60 + second) * times.SECOND, bool(match[4])
    return (None if date is None else int(times.day_number(date.year, date.month, date.day)) * times.DAY), False
