"""What the page's scripts draw: tracks, charts, stretches and layers, as JSON."""

import math
from typing import Any

import msgspec
import numpy as np

from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.geodesy.patch import patch_around
from towline_processing.report.charts import Chart
from towline_processing.report.contents import Line, Report
from towline_processing.report.packing import packed
from towline_processing.report.tracks import COLUMNS, Track

_DECIMALS = dict(zip(COLUMNS, (3, 2, 2, 1, 2, 0), strict=True))
_MOST_PATCHES, _MOST_BANDS = 200, 300


def as_json(report: Report) -> str:
    """Fit to stand in a script element."""
    content = {
        "unit": report.projection.metres_per_unit if report.projection else 1,
        "patches": _patches(report.projection, report.lines) if report.projection else [],
        "lines": [_line(each) for each in report.lines],
        "overlays": report.overlays,
    }
    return msgspec.json.encode(content).decode().replace("<", "\\u003c")


def _line(line: Line) -> dict[str, Any]:
    longest = sorted(line.stretches, key=lambda each: (not each.is_gap, each.start - each.end))[:_MOST_BANDS]
    return {
        "title": line.title,
        "verdict": line.verdict,
        "span": line.span and [each / SECOND for each in line.span],
        "tracks": [_track(each) for each in line.tracks],
        "charts": [_chart(each) for each in line.charts],
        "bands": [[round(each.start / SECOND, 3), round(each.end / SECOND, 3), each.is_gap] for each in longest],
    }


def _track(track: Track) -> dict[str, Any]:
    columns = zip(_DECIMALS.items(), track.points.T, strict=True)
    return {"name": track.name} | {name: [packed(values, decimals), decimals] for (name, decimals), values in columns}


def _chart(chart: Chart) -> dict[str, Any]:
    series = []
    for each in chart.series:
        low, high = each.bins.round(chart.decimals).T
        spread = packed(high - low, chart.decimals) if (high > low).any() else ""
        series.append({"name": each.name, "low": packed(low, chart.decimals), "spread": spread})
    return msgspec.structs.asdict(chart) | {"series": series}


def _patches(projection: Projection, lines: list[Line]) -> list[dict[str, Any]]:
    """Enough of them for the page to give latitude and longitude along every track."""
    points = np.vstack([np.zeros((0, 2)), *(each.tracks[0].points[:, 1:3] for each in lines if each.tracks)])
    patches: list[dict[str, Any]] = []
    for _ in range(_MOST_PATCHES):
        if not len(points):
            break
        patch = patch_around(projection, *points[len(points) // 2].tolist())
        reach = 0.9 * patch["reach"] if patch else math.inf
        points = points[(np.abs(points - points[len(points) // 2]) > reach).any(1)]
        patches += [patch] if patch else []
    return patches
