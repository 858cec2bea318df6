"""What a sub-bottom survey shows on the survey's map."""

import numpy as np

from towline_formats.maps.map_layer import MapLayer
from towline_formats.maps.polyline import thinned_rows
from towline_formats.table import Array, Table
from towline_formats.table.spans import runs
from towline_processing.subbottom.lines import Line
from towline_processing.subbottom.products import Findings
from towline_processing.tables import labelled
from towline_processing.tracking.picks import CONFIDENT

_MOST_POINTS = 1000  # of one horizon on one line


def layers_of(recording: str, found: Findings) -> list[MapLayer]:
    """A horizon is a line along the traces where it was picked, and its picks are points that give its depth."""
    lines, points, rows = [], [], []
    for line in found.lines:
        for horizon in line.horizons:
            picks = line.picks.take(line.picks["Horizon"] == horizon)
            step = len(picks) // _MOST_POINTS + 1
            names = {"Recording": recording, "LineName": line.name, "Horizon": horizon}
            lines.append(_stretches(line, picks["Trace"].astype(int), step))
            rows.append(labelled(_figures(picks), **names))
            points.append(labelled(picks.take(thinned_rows(len(picks), step)), **names))
    misties = labelled(found.misties, Recording=recording)
    chosen = f"The horizons' times and depths, at up to {_MOST_POINTS} traces of each line"
    return [
        MapLayer.lines("horizons", lines, Table.concat(rows), "Where each horizon was picked on each line"),
        MapLayer.points("horizon_picks", Table.concat(points), chosen),
        MapLayer.points("misties", misties, "How far each horizon's picks differ where lines cross"),
    ]


def _figures(picks: Table) -> Table:
    depths = picks["Depth"]
    return Table(
        {
            "Picks": [len(picks)],
            "Doubtful": [np.count_nonzero(picks["Confidence"] < CONFIDENT)],
            "MinDepth": [np.fmin.reduce(depths)],
            "MaxDepth": [np.fmax.reduce(depths)],
        }
    )


def _stretches(line: Line, traces: Array, step: int) -> Table:
    is_picked = np.zeros(len(line.track), bool)
    is_picked[traces] = True
    places, parts = line.places, [np.zeros(0, complex)]
    for run in runs(is_picked & np.isfinite(places)):
        parts += [places[run][thinned_rows(run.stop - run.start, step)], np.array([np.nan])]
    joined = np.concatenate(parts)
    return Table({"GpsE": joined.real, "GpsN": joined.imag})
