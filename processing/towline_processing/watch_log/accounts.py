"""The daily report and the shift handover. Both are an account of a time, as figures and as tables of text."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from towline_formats.times import DAY, HOUR, SECOND, iso, parse_iso, period
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of
from towline_processing.survey.plan import read_plan
from towline_processing.watch_log import progress, record, runs, typed
from towline_processing.watch_log.tables import HANDOVER, Key, Row
from towline_processing.watch_log.timeline import Event, matching

Account = dict[str, Any]
"""`docs/watch-log.md` lists its fields."""

_USUAL_SHIFT = 12 * HOUR
_ROUTINE = ("mark", "line", "alarm", "automatic")  # these have tables of their own, or matter little later


def planned_metres(survey: Survey) -> dict[str, float]:
    plan = read_plan(survey)
    unit = projection_of(survey).metres_per_unit if plan and survey.project.has_grid else 1.0
    return {line.name: unit * sum(math.dist(*leg) for leg in pairwise(line.points)) for line in plan}


@dataclass
class Books:
    """All that an account is made from. While `towline live` runs, it gives `now` and the `running` line's measures."""

    name: str
    rows: Mapping[Key, Row]
    events: list[Event]
    plan: Mapping[str, float]
    now: int | None = None
    running: Row | None = None

    def __post_init__(self) -> None:
        self._tables = record.by_table(self.rows)
        times = [event.utc for event in self.events if event.kind != "correction"]
        self._last = self.now or (parse_iso(times[-1]) if times else 0)
        self._first = parse_iso(times[0]) if times else self._last
        self._lines = [self._with_an_end(line) for line in self._tables["lines"] if not line["struck"]]
        self._downtimes = progress.downtimes(self._tables["events"], self._lines)

    def _with_an_end(self, line: Row) -> Row:
        if line["end"]:
            return line
        so_far = self.running if self.running and self.running["id"] == line["id"] else {}
        return line | so_far | {"end": max(iso(self._last), line["start"]), "status": "running"}

    def daily(self, midnight: int | None = None) -> Account:
        """By default of the latest day."""
        midnight = self._last // DAY * DAY if midnight is None else midnight
        title = f"Daily report, {iso(midnight)[:10]}" if midnight else "Daily report"
        return self._account(title, midnight, midnight + DAY) | {"day": iso(midnight)[:10]}

    def handover(self, typed_start: str | None = None) -> Account:
        """By default since the last handover, or of the last 12 hours if there has been none."""
        notes = [row for row in self._tables["notes"] if row["kind"] == HANDOVER]
        since = parse_iso(notes[-1]["utc"]) if notes else self._last - _USUAL_SHIFT
        if typed_start:
            since = typed.past_instant(typed_start, self._last, near=self._last - DAY // 2)
        account = self._account("Handover", since, self._last + 1)
        account["tables"].insert(1, _table("How things stand", ("", ""), self._standing(notes[-1:])))
        earlier = [self._first, *(parse_iso(row["utc"]) for row in notes)]
        return account | {"previous": iso(earlier[-2]) if notes else None}

    def _account(self, title: str, start: int, end: int) -> Account:
        within = list(matching(self.events, start=start, end=end))
        first = min(max(start, self._first), end)
        last = max(min(end, self._last), first)
        lines = [line for line in self._lines if line["start"] < iso(end) and line["end"] >= iso(start)]
        metres = {line["id"]: progress.metres_between(line, start, end, self.plan) for line in lines}
        down = [
            each._replace(start=max(each.start, first), end=min(each.end or last, last))
            for each in self._downtimes
            if each.start < end and (each.end or end) > start and each.start <= last
        ]
        marks = [each for each in within if each.name == "mark"]
        alarms = [row for row in self._tables["alarms"] if row["raised"] < iso(end) and _lasts_into(row, start)]
        figures = self._distances(lines, metres, last) | _hours(lines, down, first, last)
        figures |= {"alarms": sum(row["raised"] >= iso(start) for row in alarms), "marks": len(marks)}
        others = (each for each in within if not each.kind.startswith(_ROUTINE))
        tables = [
            _table("Summary", ("", ""), _summary(figures)),
            _table("Lines", ("Line", "Start", "End", "km", "Status", "Comment"), _line_rows(lines, metres, first)),
            _table("Downtime", ("From", "To", "Lasted", "Kind", "Comment"), _downtime_rows(down, first)),
            _table("Alarms", ("Subject", "Rule", "Times", "Lasted", "Text"), _alarm_rows(alarms, first, last)),
            _table("Marks", ("Time", "Number", "Kind", "Line", "Text", "Author"), _mark_rows(marks, first)),
            _table("Changes", ("Time", "What", "", "Author"), _change_rows(others, first)),
        ]
        about = {"title": title, "survey": self.name, "start": iso(first), "end": iso(last)}
        span = "{} to {} UTC".format(*period(first, last)) if self.events and last > first else "Nothing is logged"
        return about | {"span": span, "figures": figures, "tables": tables}

    def _distances(self, lines: list[Row], metres: Mapping[int, float | None], until: int) -> dict[str, Any]:
        def kilometres(is_rerun: bool) -> float:
            chosen = (line for line in lines if (runs.status(line) == "rerun") == is_rerun)
            return round(sum(metres[line["id"]] or 0 for line in chosen) / 1000, 3)

        shares, planned = progress.shares_done(self._lines, self.plan, until), sum(self.plan.values())
        done = sum(self.plan[name] * share for name, share in shares.items())
        return {
            "line_km": kilometres(is_rerun=False),
            "rerun_km": kilometres(is_rerun=True),
            "unmeasured_lines": sum(each is None for each in metres.values()),
            "planned_km": round(planned / 1000, 3),
            "done_km": round(done / 1000, 3),
            "per_cent_done": round(100 * done / planned, 1) if planned else None,
        }

    def _standing(self, notes: list[Row]) -> Iterable[tuple[str, str]]:
        for note in notes:
            yield "On watch", f"{note['subject']}, since {_time(note['utc'])}"
            if note["text"]:
                yield "Note from the last watch", note["text"]
        running = [
            f"{line['name']}, since {_time(line['start'])}" for line in self._lines if line["status"] == "running"
        ]
        yield "Running line", running[0] if running else "none"
        latest = {line["name"]: runs.status(line) for line in self._lines}
        done = {line["name"] for line in self._lines if runs.status(line) in runs.DONE}
        for status in ("rerun", "aborted"):
            if names := [name for name, each in latest.items() if each == status and name not in done]:
                yield f"Lines {runs.IN_WORDS[status]}", ", ".join(names)
        for (name, column), row in runs.values_in_force(self._tables["entries"]).items():
            yield "Typed value in force", f"{name} {column} {row['value']:g} m, since {_time(row['utc'])}"
        for each in self._downtimes:
            if each.end is None:
                yield "Downtime", f"{each.mark['kind']}, since {_time(each.mark['utc'])}"
        for row in self._tables["alarms"]:
            if not (row["cleared"] or row["recovered"]):
                yield "Alarm still up", f"{row['subject']}: {row['text']}, since {_time(row['raised'])}"


def _lasts_into(alarm: Row, start: int) -> bool:
    return not alarm["cleared"] or alarm["cleared"] >= iso(start)


def _hours(lines: list[Row], down: list[progress.Downtime], first: int, last: int) -> dict[str, float]:
    """They add up to the whole time. Downtime during a line counts as downtime."""
    idle = [(each.start - first, (each.end or last) - first) for each in down]
    run = [(max(parse_iso(line["start"]), first) - first, min(parse_iso(line["end"]), last) - first) for line in lines]
    downtime, either = progress.covered(idle), progress.covered(idle + run)
    spans = {"on_line": either - downtime, "downtime": downtime, "between_lines": last - first - either}
    return {f"{name}_hours": round(span / HOUR, 4) for name, span in spans.items()}


def _table(title: str, titles: Iterable[str], rows: Iterable[Iterable[object]]) -> dict[str, Any]:
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    return {"title": title, "titles": list(titles), "rows": cells}


def _time(utc: str, start: int | None = None) -> str:
    """Without its date, if that is the date of `start`."""
    return utc[11:19] if start is not None and utc[:10] == iso(start)[:10] else utc[:19].replace("T", " ")


def _duration(nanoseconds: float) -> str:
    minutes, seconds = divmod(round(nanoseconds / SECOND), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _summary(figures: Mapping[str, Any]) -> Iterable[tuple[str, object]]:
    unmeasured = f", and {count} not measured" if (count := figures["unmeasured_lines"]) else ""
    yield "Line kilometres", f"{figures['line_km']:.2f} km{unmeasured}"
    if figures["rerun_km"]:
        yield "Besides, to be rerun", f"{figures['rerun_km']:.2f} km"
    if figures["per_cent_done"] is not None:
        yield "Plan done", "{per_cent_done:.1f} %: {done_km:.2f} of {planned_km:.2f} km".format_map(figures)
    for title, name in (("On line", "on_line"), ("Between lines", "between_lines"), ("Downtime", "downtime")):
        yield title, _duration(figures[f"{name}_hours"] * HOUR)
    yield "Alarms raised", figures["alarms"]
    yield "Marks", figures["marks"]


def _line_rows(lines: list[Row], metres: Mapping[int, float | None], start: int) -> Iterable[Iterable[object]]:
    for line in sorted(lines, key=lambda line: line["start"]):
        status, run = runs.status(line), metres[line["id"]]
        ends = _time(line["start"], start), "" if status == "running" else _time(line["end"], start)
        yield (
            line["name"],
            *ends,
            "unknown" if run is None else f"{run / 1000:.2f}",
            runs.IN_WORDS[status],
            line["comment"],
        )


def _downtime_rows(down: list[progress.Downtime], start: int) -> Iterable[Iterable[object]]:
    for first, last, mark in down:
        assert last is not None
        yield _time(iso(first), start), _time(iso(last), start), _duration(last - first), mark["kind"], mark["comment"]


def _alarm_rows(alarms: list[Row], first: int, last: int) -> Iterable[Iterable[object]]:
    alike = defaultdict(list)
    for row in alarms:
        alike[row["subject"], row["rule"]].append(row)
    for (subject, rule), rows in alike.items():
        ends = (min(parse_iso(row["recovered"] or row["cleared"]), last) if row["cleared"] else last for row in rows)
        lasted = sum(max(end - max(parse_iso(row["raised"]), first), 0) for row, end in zip(rows, ends, strict=True))
        yield subject, rule, len(rows), _duration(lasted), rows[-1]["text"]


def _mark_rows(marks: list[Event], start: int) -> Iterable[Iterable[object]]:
    for mark in marks:
        row, text = mark.row, f"{mark.text} ({mark.remark})".lstrip() if mark.remark else mark.text
        yield _time(mark.utc, start), row["id"], row["kind"], row["line"], text, row["author"]


def _change_rows(events: Iterable[Event], start: int) -> Iterable[Iterable[object]]:
    for event in events:
        words = event.subject, event.text, None if event.value is None else f"{event.value:g}"
        yield _time(event.utc, start), event.name, " ".join(filter(None, words)), event.row.get("author")


def as_text(account: Account) -> str:
    lines = [": ".join(filter(None, (account["survey"], account["title"]))), account["span"]]
    for table in account["tables"]:
        rows = [table["titles"], *table["rows"]] if any(table["titles"]) else table["rows"]
        rows = [[" ".join(cell.split()) for cell in row] for row in rows] if table["rows"] else [["none"]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", table["title"]]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines) + "\n"
