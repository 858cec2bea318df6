"""The map layers of navigation: tracks, fixes and doubted stretches."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from towline_formats.columns import Flag
from towline_formats.line_log import SurveyLine
from towline_formats.maps.map_layer import MapLayer
from towline_formats.maps.polyline import thinned_rows
from towline_formats.table import TIME, Array, Table
from towline_formats.text.names import unique
from towline_formats.times import SECOND
from towline_processing.engine.line_files import rounded
from towline_processing.engine.work import rows_between
from towline_processing.interpolation import gap_limit
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.receivers import arrivals
from towline_processing.report.section import Figure
from towline_processing.survey import Survey

MOST_POINTS = 5000  # of the track of a data file

_PLACE = ("GpsE", "GpsN")
_OF_A_FIX = (
    *("GpsTime", *_PLACE, "GpsLat", "GpsLon", "Head", "Depth", "WaterDepth"),
    *("ErrMajor", "ErrMinor", "ErrBearing", "Err95", "QMask"),
)


def line_layers(
    survey: Survey,
    line: SurveyLine,
    objects: Mapping[str, Table],
    at_fixes: Mapping[str, Table],
    figures: Sequence[Figure],
    doubts: Sequence[Doubt],
) -> list[MapLayer]:
    rows = [_track_row(line, name, figures, objects) for name in objects]
    drawn = (drawn_track(track, survey.project.max_gap) for track in objects.values())
    interval = survey.project.map_interval
    chosen = f"In each {interval:g} s, the position with the largest error" if interval else "Every position"
    fixes = {name: _least_sure(track, interval) for name, track in objects.items()}
    layers = [
        MapLayer.lines("tracks", drawn, rounded(Table.concat(rows)), "Each object on each line, with its figures"),
        MapLayer.points("fixes", _of_all_objects(line, fixes), chosen),
        doubt_layer(survey, line.name, objects, doubts),
    ]
    if at_fixes:
        layers.append(MapLayer.points("numbered_fixes", _of_all_objects(line, at_fixes), "The fixes fired at sea"))
    return layers


def file_tracks(recording: str, tracks: Mapping[str, Table]) -> MapLayer:
    """Without a vessel, each data file has its own track."""
    thinned = (
        each.select(_PLACE).take(thinned_rows(len(each), len(each) // MOST_POINTS + 1)) for each in tracks.values()
    )
    names = Table({"LineName": np.array(list(tracks), str), "Object": np.full(len(tracks), recording)})
    return MapLayer.lines("tracks", thinned, names, "The track of each file")


def drawn_track(track: Table, max_gap: float) -> Table:
    """At most a point a second, with both ends of each stretch, and NaN in each gap."""
    if not len(track):
        return track.select(_PLACE)
    instants, is_placed = track["GpsTime"].view(np.int64), np.isfinite(track["GpsE"])
    is_gap = np.diff(instants) > gap_limit(track["GpsTime"], max_gap) * SECOND
    is_edge = is_gap | (is_placed[1:] != is_placed[:-1])
    is_kept = np.r_[True, is_edge | (np.diff(instants // SECOND) > 0)] | np.r_[is_edge, True]
    after_gaps = np.flatnonzero(np.r_[False, is_gap][is_kept])
    return Table({name: np.insert(track[name][is_kept], after_gaps, np.nan) for name in _PLACE})


def _track_row(line: SurveyLine, name: str, figures: Iterable[Figure], objects: Mapping[str, Table]) -> Table:
    """The figures of this object, and those of the whole line."""
    start, end = np.array([[line.start], [line.end]]).astype(TIME)
    row = Table({"LineName": [line.name], "Object": [name], "Start": start, "End": end})
    row["Failed"] = ["; ".join(each.name for each in figures if each.fails)]
    for figure in figures:
        owner, _, rest = figure.name.partition(": ")
        if owner == name or owner not in objects:
            words = re.findall(r"\w+", rest if owner == name else figure.name)
            title = "".join(word[0].upper() + word[1:] for word in words) or "Figure"
            row[unique(title, {each.lower() for each in row})] = [float(figure.value)]
    return row


def _least_sure(track: Table, interval: float) -> Table:
    """Thinning must not hide a bad position, so each interval gives its worst."""
    rows = np.flatnonzero(np.isfinite(track["GpsE"]))
    if interval:
        slots = track["GpsTime"].view(np.int64)[rows] // max(round(interval * SECOND), 1)
        worst_first = np.lexsort((-track["Err95"][rows].round(2), slots))
        rows = rows[worst_first[np.unique(slots, return_index=True)[1]]]
    return track.select(name for name in _OF_A_FIX if name in track).take(rows)


def _of_all_objects(line: SurveyLine, tables: Mapping[str, Table]) -> Table:
    def named(name: str, table: Table) -> Table:
        names = {"LineName": np.full(len(table), line.name), "Object": np.full(len(table), name)}
        return Table(names | dict(table.items()))

    return rounded(Table.concat(named(name, table) for name, table in tables.items()))


def doubts_within(doubts: Iterable[Doubt], start: int, end: int) -> list[Doubt]:
    """Cut to that time, so that a step does not depend on what happened after it."""
    near = (each for each in doubts if each.start <= end and each.end >= start)
    return [replace(each, start=max(each.start, start), end=min(each.end, end), delay=0) for each in near]


def doubt_layer(survey: Survey, line: str, objects: Mapping[str, Table], doubts: Sequence[Doubt]) -> MapLayer:
    """A doubted fix has no position, so a stretch runs from the last position before it to the first after it."""
    owners = {body.usbl: body.name for body in survey.towed if body.name in objects}
    placed = {name: _by_arrival(track) for name, track in objects.items()} if doubts else {}
    tracks = (placed[owners.get(each.stream, "vessel")] for each in doubts)
    stretches = (
        drawn_track(track.take(rows_between(track["GpsTime"], each.start, each.end, 1)), np.inf)
        for each, track in zip(doubts, tracks, strict=True)
    )

    def texts(values: Iterable[str]) -> Array:
        return np.array(list(values), str)

    attributes = {
        "LineName": texts(line for _ in doubts),
        "Stream": texts(each.stream for each in doubts),
        "Start": np.array([each.start for each in doubts], np.int64).view(TIME),
        "End": np.array([each.end for each in doubts], np.int64).view(TIME),
        "Used": texts("no" if each.flag else "with a larger error" for each in doubts),
        "Flag": texts(Flag(each.flag).name or "" for each in doubts),
        "Cause": texts(each.cause for each in doubts),
    }
    return MapLayer.lines("doubted_stretches", stretches, Table(attributes), "Where a receiver's fixes were doubted")


def _by_arrival(track: Table) -> Table:
    """Its positions at the times when they arrived, by which the judge names them."""
    placed = track.select(_PLACE)
    placed["GpsTime"] = np.maximum.accumulate(arrivals(track)).view(TIME)
    return placed.take(np.isfinite(track["GpsE"]))
