"""Puts the package together. Its products are made from its own copies of the logs, so that the two agree."""

import re
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from towline_formats import __version__, csv_table
from towline_formats.errors import InputError, gathering, unwritable, warn
from towline_formats.maps import gis
from towline_formats.text.names import ascii_only
from towline_processing import watch_log
from towline_processing.cruise_package import bag, inventory, r2rnav, raw_logs
from towline_processing.cruise_package.fixes import hourly_fixes
from towline_processing.cruise_package.raw_logs import RawLogs
from towline_processing.engine.catalogue import Catalogue
from towline_processing.engine.ingest import ingest
from towline_processing.engine.moving import Move
from towline_processing.engine.preparing import survey_warnings
from towline_processing.engine.stream_index import read_index
from towline_processing.engine.workers import Progress, Workers
from towline_processing.survey import Survey
from towline_processing.watch_log import fixes as fix_log
from towline_processing.watch_log import journal
from towline_processing.watch_log.timeline import timeline

_CRUISE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_LABEL = re.compile(r"[A-Za-z][A-Za-z0-9-]*")
_RAW, _PRODUCTS = "towline/raw", "towline/proc"
_LOGGERS_RESERVE_MB = 200
_GZIP_EXPANDS = 10


class Package(NamedTuple):
    """`fixes` is None if there is no navigation."""

    folder: Path
    raw_files: int
    raw_bytes: int
    fixes: r2rnav.Counts | None


def pack(
    survey: Survey, cruise: str | None, output: Path | None, info: Mapping[str, str], jobs: int, progress: Progress
) -> Package:
    """`info` is for `bag-info.txt`. Warns of whatever the package lacks."""
    survey = msgspec.structs.replace(survey, path=survey.path.resolve())
    cruise = _cruise_id(survey, cruise)
    _check_info(info)
    target = (output or survey.path.parent / f"{cruise}_package").resolve()
    said: list[str] = []
    try:
        if target.is_mount() or (target.exists() and (not target.is_dir() or any(target.iterdir()))):
            raise InputError(f"{target}: is in use; give a new folder with --output")
        with _workplace(target) as catalogue, gathering(said):
            payload, raw = catalogue.folder / "bag", raw_logs.raw_logs_of(survey)
            _require_room(survey, raw, catalogue.folder, target)
            size = _copy_logs(raw, payload / _RAW, progress)
            _write_documents(survey, payload, cruise)
            with closing(Workers(jobs, None, catalogue.folder, progress)) as workers:
                fixes = _write_products(survey, raw, payload, cruise, catalogue, workers)
            progress("Checksums", 0, 1)
            bag.seal(payload, {**_own_info(cruise, payload), **info}, target)
    except OSError as error:
        raise unwritable(target, error) from None
    warn(*dict.fromkeys(Move({payload: target / "data"}).text(text) for text in said))
    return Package(target, len(raw.places), size, fixes)


def _cruise_id(survey: Survey, given: str | None) -> str:
    if given is None:
        words = re.findall(r"[A-Za-z0-9][A-Za-z0-9.-]*", ascii_only(survey.project.name or survey.path.parent.name))
        return "_".join(words)[:64] or "cruise"
    if not _CRUISE.fullmatch(given):
        raise InputError(f"the cruise {given!r} will be in file names: use up to 64 letters, digits and _ . -")
    return given


def _check_info(info: Mapping[str, str]) -> None:
    for label, text in info.items():
        if not _LABEL.fullmatch(label) or not text.strip() or not text.isprintable():
            raise InputError(f"--info {label}: give a label and one line of text, as in 'Contact-Name=The watch'")
        if label.lower() == "payload-oxum":
            raise InputError(f"--info {label}: this is counted from the files")


def _own_info(cruise: str, payload: Path) -> dict[str, str]:
    size = sum(path.stat().st_size for path in payload.rglob("*") if path.is_file())
    return {
        "Bag-Group-Identifier": cruise,
        "Bag-Size": f"{size / 1e6:.1f} MB",
        "Bag-Software-Agent": f"Towline {__version__}",
        "Bagging-Date": time.strftime("%Y-%m-%d", time.gmtime()),
        "External-Description": f"Raw logs, instrument inventory, event log and navigation of cruise {cruise}",
        "R2R-CruiseID": cruise,
    }


@contextmanager
def _workplace(target: Path) -> Iterator[Catalogue]:
    """A store beside the target. Its lock keeps a second run out, and what a killed run left is removed."""
    folder = target.with_name(f".{target.name}.partial")
    try:
        catalogue = Catalogue(folder)
    except InputError as error:
        raise InputError(str(error).replace("`towline process`", "`towline package`")) from None
    try:
        for left in [each for each in folder.iterdir() if each.is_dir()]:
            shutil.rmtree(left)
        yield catalogue
    finally:
        catalogue.close()
        shutil.rmtree(folder, ignore_errors=True)


def _require_room(survey: Survey, raw: RawLogs, folder: Path, target: Path) -> None:
    """A logger on the same disk would stop writing when that is full."""
    needed = sum(path.stat().st_size * (1 + (_GZIP_EXPANDS if path.suffix == ".gz" else 1)) for path in raw.places)
    logs = survey.resolve(survey.log.dir)
    if logs.exists() and logs.stat().st_dev == folder.stat().st_dev:
        needed += round(1e6 * (_LOGGERS_RESERVE_MB if survey.log.reserve_mb is None else survey.log.reserve_mb))
    if (free := shutil.disk_usage(folder).free) < needed:
        raise InputError(
            f"{target}: its disk has {free / 1e6:.0f} MB free, and {needed / 1e6:.0f} MB are needed; "
            "choose another disk with --output"
        )


def _copy_logs(raw: RawLogs, folder: Path, progress: Progress) -> int:
    for done, (source, place) in enumerate(raw.places.items(), 1):
        raw_logs.copy(source, folder / place)
        progress("Copying logs", done, len(raw.places))
    return sum((folder / place).stat().st_size for place in raw.places.values())


def _write_documents(survey: Survey, payload: Path, cruise: str) -> None:
    for folder in ("r2r", "docs"):
        (payload / folder).mkdir(parents=True)
    with (payload / f"r2r/{cruise}_events.csv").open("wb") as file:
        csv_table.write(timeline(survey), file)
    project, documents = survey.project, RawLogs()
    for name in filter(None, (project.lines, watch_log.LIVE_LINES, project.plan, project.edits)):
        documents.add(survey.resolve(name), Path(Path(name).name))
    for part in gis.companions(survey.resolve(project.plan)) if project.plan else ():
        documents.add(part, Path(part.name))
    documents.add(record := journal.beside(survey.resolve(survey.live.database)), Path(record.name))
    for path in fix_log.files(fix_log.folder_of(survey)):
        documents.add(path, Path(path.parent.name, path.name))
    for source, place in documents.places.items():
        if source.is_file():
            raw_logs.copy(source, payload / "towline/docs" / place)
    _write_survey_file(survey, payload / "docs/survey.toml")


def _write_survey_file(survey: Survey, path: Path) -> None:
    """A package is made to be published, so the dashboard's token stays on board."""
    content, token = survey.path.read_bytes(), (survey.dashboard.token or "").encode()
    if token not in content:
        warn(f"{survey.path}: it is left out of the package, because the dashboard's token cannot be removed from it")
    else:
        path.write_bytes(content.replace(token, b"removed-from-this-copy") if token else content)


def _write_products(
    survey: Survey, raw: RawLogs, payload: Path, cruise: str, catalogue: Catalogue, workers: Workers
) -> r2rnav.Counts | None:
    copies = {name: [payload / _RAW / raw.places[path] for path in paths] for name, paths in raw.of_stream.items()}
    streams = [msgspec.structs.replace(each, files=list(map(str, copies[each.name]))) for each in survey.streams]
    log = msgspec.structs.replace(survey.log, dir=str(payload / _RAW))
    packed = msgspec.structs.replace(survey, streams=streams, log=log)
    index = ingest(packed, catalogue, workers, Move({}), force=True)
    lacking = [stream.error for stream in read_index(index).streams.values()]  # said when the files were listed
    warn(*(text for text in survey_warnings(packed, read_index(index)) if text not in lacking))
    inventory.write(survey, copies, index, payload)
    if survey.vessel is None:
        warn(f"{survey.path}: the package has no navigation: name the receiver as `position` under [vessel]")
        return None
    fixes = r2rnav.write(hourly_fixes(packed, index), payload / _PRODUCTS, cruise)
    if not fixes.good:
        warn(f"{survey.path}: the navigation has no good fix from {' or '.join(survey.vessel.positions)}")
    return fixes
