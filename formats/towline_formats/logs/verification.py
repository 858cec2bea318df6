"""`towline verify`: checks a folder of Towline logs for damage and gaps."""

import hashlib
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import rawlog, switch_record
from towline_formats.errors import InputError
from towline_formats.files.written_order import in_written_order, stream_note
from towline_formats.logs.containers import Native
from towline_formats.logs.source import Source
from towline_formats.messages.buffers import PADDING, padded
from towline_formats.switch_record import Stretch, parts_outside
from towline_formats.table import Array
from towline_formats.times import NO_TIME, SECOND, iso

_MOST_LISTED = 20
_CLOSING = 2.0  # seconds


@dataclass
class StreamSummary:
    files: int = 0
    records: int = 0
    span: tuple[int, int] | None = None


@dataclass
class Verdict:
    """`findings` are damage, losses and gaps; `notices` need no action."""

    streams: dict[str, StreamSummary] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


@dataclass
class _File:
    name: str
    header: dict[str, Any]
    digest: str
    utc: Array
    is_synchronised: Array
    lost: int
    changed: float
    late_by_stall: Counter[str]


def verify(
    folder: Path,
    is_live: bool = False,
    shortest_gap: float = 5.0,
    streams: Iterable[str] = (),
    switches: Iterable[Path] = (),
) -> Verdict:
    """`is_live` says that a logger still has each stream's last file open. `streams` should all have records.

    `switches` are further copies of the record of switches, besides the one in the folder.
    """
    verdict, shortest, started = Verdict(), round(shortest_gap * SECOND), time.time()
    last_files: dict[str, _File] = {}
    stalls: dict[str, Counter[str]] = defaultdict(Counter)
    root = folder.parent if not (folder / rawlog.CHECKSUMS).exists() and any(folder.glob("*.log")) else folder
    pattern = "*/*" if root == folder else f"{folder.name}/*"
    by_stream: dict[str, list[Path]] = defaultdict(list)
    for path in sorted(root.glob(pattern)):
        if re.fullmatch(r"\d{8}_\d{6}\.(log|journal)(\.gz)?", path.name):
            by_stream[path.parent.name].append(path)
    listed = {name: digest for name, digest in _checksums(root) if root == folder or name.startswith(f"{folder.name}/")}
    changes, damage = switch_record.read(dict.fromkeys([root / switch_record.IN_LOG_FOLDER, *switches]))
    verdict.findings += damage
    unlogged: dict[str, list[Stretch]] = defaultdict(list)
    for stretch in switch_record.stretches(changes):
        if root == folder or stretch.stream == folder.name:
            unlogged[stretch.stream].append(stretch)
    if not by_stream and not listed and not unlogged:
        raise InputError(f"{folder}: there are no Towline logs here")

    for stream, paths in by_stream.items():
        files = [_inspect(path, verdict) for path in in_written_order(paths)]
        for file in files:
            for stall, late in file.late_by_stall.items():
                stalls[stall][stream] += late
            expected = listed.pop(file.name, None)
            # A file's checksum is written just after the next file has been opened.
            if expected is None and is_live and (file is files[-1] or started - file.changed < _CLOSING):
                verdict.notices.append(f"{file.name}: still being written")
            elif expected is None:
                verdict.findings.append(f"{file.name}: has no checksum: the logger was killed or lost power")
            elif expected != file.digest:
                verdict.findings.append(f"{file.name}: has changed since it was closed: its checksum is wrong")
        verdict.findings += _missing_records(stream, files)
        instants = np.concatenate([file.utc for file in files])
        span = (int(instants[0]), int(instants[-1])) if len(instants) else None
        verdict.streams[stream] = StreamSummary(len(files), len(instants), span)
        if not stream.startswith("_"):
            verdict.findings += _silences(stream, files, shortest, unlogged[stream])
            last_files.update((stream, file) for file in files if len(file.utc))
        elif stream.startswith(rawlog.RESCUED):
            own = stream.removeprefix(rawlog.RESCUED)
            verdict.findings.append(f"{stream}: the folder {own} could not be written; move these files into it")
    _report_stalls(stalls, verdict)
    verdict.findings += _early_ends(last_files, shortest, unlogged)
    for name in streams:
        if name not in last_files and not _was_never_logged(unlogged[name], verdict, shortest):
            verdict.findings.append(f"{name}: gap: it has no records at all")
    for name, stretches in unlogged.items():
        verdict.notices += [each.in_words for each in stretches[:_MOST_LISTED]]
        if len(stretches) > _MOST_LISTED:
            verdict.notices.append(f"{name}: {len(stretches) - _MOST_LISTED} more times not logged, by a switch")
    verdict.findings += [f"{name}: is missing" for name in listed]
    return verdict


def _was_never_logged(unlogged: list[Stretch], verdict: Verdict, shortest: int) -> bool:
    """Whether a stream was switched to watched or off for all the time in which others have records."""
    spans = [each.span for each in verdict.streams.values() if each.span]
    parts = [part for span in spans for part in parts_outside(*span, unlogged)]
    return bool(unlogged) and all(end - start <= shortest for start, end in parts)


def _report_stalls(stalls: dict[str, Counter[str]], verdict: Verdict) -> None:
    """`stalls` has the number of late records of each stream, for each stall."""
    harmful, harmless = [], []
    for stall, counts in stalls.items():
        if late := ", ".join(f"{count} of {stream}" for stream, count in counts.items() if count):
            harmful.append(f"{stall}, so these records may be stamped late: {late}")
        else:
            harmless.append(f"{stall}, but no stamp is late")
    for texts, listed in ((harmful, verdict.findings), (harmless, verdict.notices)):
        listed += texts[:_MOST_LISTED]
        if len(texts) > _MOST_LISTED:
            listed.append(f"and {len(texts) - _MOST_LISTED} more such stalls")


def _checksums(root: Path) -> Iterator[tuple[str, str]]:
    for manifest in (*root.glob(rawlog.CHECKSUMS), *sorted(root.glob(f"{rawlog.CHECKSUMS}.[0-9]*"))):
        for line in manifest.read_text("utf-8", "replace").splitlines():
            if match := re.fullmatch(r"([0-9a-f]{64}) [ *](.+)", line):
                yield match[2], match[1]


def _inspect(path: Path, verdict: Verdict) -> _File:
    name = f"{path.parent.name}/{path.name.removesuffix('.gz')}"
    source, digest = Source(path), hashlib.sha256()
    container = Native(source.head)
    utc, synchronised, damaged = [np.zeros(0, np.int64)], [np.zeros(0, bool)], []
    lost, first_line, data = 0, 1, padded(b"\n")
    late_by_stall: Counter[str] = Counter()
    for data in source.blocks(container.last_boundary):
        digest.update(data[:-PADDING].data)
        block = container.split(data, first_line == 1)
        stamped = block.stamps["RecvTime"] != NO_TIME
        damaged += (block.place[~stamped] + first_line).tolist()
        utc.append(block.stamps["RecvTime"][stamped])
        synchronised.append(block.stamps["TimeQuality"][stamped] != "U")
        first_line += block.places
        for kind, facts in block.notes:
            if kind == "gap":
                when = f"from {facts['from']} to {facts.get('to')}" if "from" in facts else f"at {facts.get('utc')}"
                amount = facts.get("messages", "whatever came was")
                verdict.findings.append(f"{name}: gap: {amount} lost {when}: {facts.get('cause')}")
                lost += rawlog.numbers_skipped(facts)
            elif kind in ("stall", "late"):
                late_by_stall[rawlog.stall_in_words(facts)] += int(kind == "late")
            elif kind == "port" and facts.get("state") == "lost":
                verdict.notices.append(f"{name}: the port was lost at {facts.get('utc')}: {facts.get('reason')}")
    if damaged:
        verdict.findings.append(f"{name}: {len(damaged)} damaged lines, the first is line {damaged[0]}")
    if data[-PADDING - 1] != ord("\n"):
        verdict.findings.append(f"{name}: ends in a torn record")
    if source.damage:
        verdict.findings.append(f"{name}: {source.damage}")
    stamps = np.concatenate(utc), np.concatenate(synchronised)
    return _File(name, stream_note(path), digest.hexdigest(), *stamps, lost, path.stat().st_mtime, late_by_stall)


def _logged_before(file: _File) -> int:
    """Messages that were only watched have numbers too."""
    unlogged = file.header.get("unlogged")
    return int(file.header["first"]) - 1 - (unlogged if isinstance(unlogged, int) else 0)


def _missing_records(stream: str, files: list[_File]) -> list[str]:
    """Each header numbers its first record, so a run's files must add up, even without their checksums."""
    runs: dict[str, list[_File]] = defaultdict(list)
    for file in files:
        if isinstance(file.header.get("first"), int):
            runs[str(file.header.get("run"))].append(file)
    findings = []
    for parts in runs.values():
        between = sum(len(file.utc) for file in parts[:-1]) + sum(file.lost for file in parts)
        if (missing := _logged_before(parts[-1]) - between) > 0:
            gaps = (
                after
                for before, after in pairwise(parts)
                if _logged_before(after) > _logged_before(before) + len(before.utc)
            )
            findings.append(f"{stream}: {missing} records are missing before {next(gaps, parts[0]).name}")
    return findings


def _usual_step(steps: Array) -> float:
    return float(np.quantile(steps, 0.9, method="lower")) if len(steps) > 2 else 0


def _early_ends(last_files: dict[str, _File], shortest: int, unlogged: dict[str, list[Stretch]]) -> Iterator[str]:
    """Streams that stopped for good while others went on. Only stamps on the same time base are compared."""
    for stream, file in last_files.items():
        end = max(each.utc[-1] for each in last_files.values() if each.is_synchronised[-1] == file.is_synchronised[-1])
        for since, until in parts_outside(int(file.utc[-1]), int(end), unlogged[stream]):
            if until - since > max(shortest, 5 * _usual_step(np.diff(file.utc))):
                how_long = f"{(until - since) / SECOND:.0f} s"
                when = f"in the last {how_long}," if until == end else f"for {how_long}"
                yield f"{stream}: gap: nothing {when} after {iso(since)}"


def _silences(stream: str, files: list[_File], shortest: int, unlogged: list[Stretch]) -> list[str]:
    """Pauses of over five of the stream's longer intervals. UTC jumps when the clock locks, and that is none."""
    utc = np.concatenate([file.utc for file in files])
    synchronised = np.concatenate([file.is_synchronised for file in files])
    run = np.concatenate([np.full(len(file.utc), str(file.header.get("run"))) for file in files])
    steps = np.diff(utc)
    if not len(steps):
        return []
    is_switched = np.zeros(len(steps), bool)
    for stretch in unlogged:
        is_switched |= (utc[:-1] < stretch.end) & (utc[1:] > stretch.start)
    limit = max(shortest, 5 * _usual_step(steps[~is_switched]))
    restarts = run[1:] != run[:-1]
    locks = ~restarts & (synchronised[1:] != synchronised[:-1])
    gaps = [
        (row, since, until)
        for row in np.flatnonzero((steps > limit) & ~locks)
        for since, until in parts_outside(int(utc[row]), int(utc[row + 1]), unlogged if is_switched[row] else ())
        if until - since > limit
    ]
    findings = []
    for row, since, until in gaps[:_MOST_LISTED]:
        gap = f"{stream}: gap: nothing for {(until - since) / SECOND:.0f} s after {iso(since)}"
        findings.append(f"{gap}, while the logger was not running" if restarts[row] else gap)
    if len(gaps) > len(findings):
        findings.append(f"{stream}: {len(gaps) - len(findings)} more gaps")
    return findings
