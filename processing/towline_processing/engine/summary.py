"""`processing.json`, which covers the whole survey whatever a run was asked for."""

from pathlib import Path

import msgspec

from towline_formats import __version__, times
from towline_formats.columns import Flag
from towline_formats.files.writing import replacing
from towline_formats.switch_record import NO_END
from towline_processing import switching
from towline_processing.engine.records import Record
from towline_processing.engine.stream_index import read_index
from towline_processing.engine.work import Setting
from towline_processing.judge.marks import joined
from towline_processing.survey import Survey
from towline_processing.survey.overrides import as_content

RECORD_VERSION = 1
REPORT, RECORD = "report.html", "processing.json"


def errors_of(records: list[Record]) -> list[str]:
    """Those of data files and of the work across lines, each with its name."""
    failed = ((Path(each.name).name, each.error) for each in records if each.error and not each.line)
    return [error if name in error else f"{name}: {error}" for name, error in failed]


def write(survey: Survey, setting: Setting, records: list[Record], warnings: list[str]) -> None:
    """What made the products, in brief. The catalogue has it line by line."""
    record = {
        "version": RECORD_VERSION,
        "towline": __version__,
        "survey": as_content(survey, with_assumed=True),
        "operation": setting.projection.operation if setting.projection else None,
        "inputs": {
            name: [
                {"file": each.path, "sha256": each.state.sha256, "messages": each.messages, "rejects": each.rejects}
                for each in stream.files
            ]
            for name, stream in read_index(setting.index).streams.items()
        },
        "lines": [
            {
                "name": done.line.name,
                "folder": done.name,
                "start": times.iso(done.line.start),
                "end": times.iso(done.line.end),
                "error": done.error,
                "is_current": done.is_current,
                "figures": done.figures,
            }
            for done in records
            if done.line
        ],
        "doubts": [
            {
                "stream": each.stream,
                "start": times.iso(each.start),
                "end": times.iso(each.end),
                "flag": Flag(each.flag).name,
                "cause": each.cause,
            }
            for each in joined(read_index(setting.index).doubts)
        ],
        "unlogged": [
            {
                "stream": each.stream,
                "switch": each.switch,
                "start": times.iso(each.start),
                "end": None if each.end == NO_END else times.iso(each.end),
                "cause": each.change.cause,
                "by": each.change.by,
            }
            for each in switching.stretches(survey)
        ],
        "errors": errors_of(records),
        "warnings": warnings,
    }
    with replacing(setting.store.parent / RECORD) as file:
        file.write(msgspec.json.format(msgspec.json.encode(record), indent=1))
