"""The mosaic of one frequency, made and written a tile at a time."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from towline_formats.errors import InputError
from towline_formats.files.memory import keep_freed_memory
from towline_formats.files.paths import PathLike
from towline_formats.files.threads import in_order
from towline_formats.maps import tiled_geotiff
from towline_formats.maps.world_file import Placement
from towline_formats.table import Array
from towline_formats.table.spans import runs
from towline_processing.geodesy import Projection
from towline_processing.sonar.gain import Gain, fit_gain
from towline_processing.sonar.lines import SIDES, Line, joined
from towline_processing.sonar.painting import Beams, Tile, sweeps, within
from towline_processing.sonar.placing import starboard_of
from towline_processing.sonar.settings import MapOptions
from towline_processing.sonar.swath import Swath

TILE = 2048
_FINEST_USUAL_CELL = 0.1  # metres
_PINGS_IN_A_PIECE = 256
_OPEN_FILES = 6
_MOST_CELLS = 2e11
_FAINTEST_WEIGHT = 1e-4
_SAME_GEOMETRY = 0.04  # metres


class Frame(NamedTuple):
    """The north-west corner and the size of a cell, in grid units; and the cells across and down."""

    west: float
    north: float
    cell: float
    width: int
    height: int


class _Piece(NamedTuple):
    line: int
    side: int
    rows: slice
    run: slice


def cell_of(lines: Sequence[Line], options: MapOptions) -> float:
    """Metres: as asked for, or else the distance between samples, but no less than 0.1 m."""
    return options.cell or max(round(float(np.median([line.resolution for line in lines])), 2), _FINEST_USUAL_CELL)


def write_mosaic(
    path: PathLike, lines: Sequence[Line], projection: Projection, *, options: MapOptions | None = None
) -> None:
    """Writes lines of one frequency as a tiled GeoTIFF, with overviews and a mask.

    A cell holds 1 + 127 times the root of the echo level, where the usual seabed has level 1. Without data it holds 0.
    """
    options, lines = options or MapOptions(), joined(lines)
    frame = frame_around(lines, cell_of(lines, options) / projection.metres_per_unit)
    if frame.width * frame.height > _MOST_CELLS:
        raise InputError(f"{path}: {_too_large(lines, frame, projection)}")
    keep_freed_memory()
    placement = Placement(frame.cell, 0, 0, -frame.cell, frame.west, frame.north).starting_at(0.5, 0.5)
    tiled_geotiff.write(
        Path(path),
        _tiles(lines, frame, options),
        (frame.height, frame.width),
        placement,
        projection.crs.to_wkt(),
        "Side-scan mosaic: echo level; 128 is the usual seabed",
    )


def frame_around(lines: Sequence[Line], cell: float) -> Frame:
    """Its edges are whole cells from the grid's origin, so that mosaics of one cell size fit together."""
    corners = np.concatenate([_corners(line) for line in lines]) / cell
    west, east = np.floor(corners.real.min()) - 1, np.ceil(corners.real.max()) + 1
    south, north = np.floor(corners.imag.min()) - 1, np.ceil(corners.imag.max()) + 1
    return Frame(round(west * cell, 9), round(north * cell, 9), cell, int(east - west), int(north - south))


def _corners(line: Line) -> Array:
    rows = np.flatnonzero(line.pings["Run"] >= 0)
    ends = line.ground(rows[:, None], line.pings["Reach"][rows] * SIDES)
    return np.array([complex(ends.real.min(), ends.imag.min()), complex(ends.real.max(), ends.imag.max())])


def _too_large(lines: Sequence[Line], frame: Frame, projection: Projection) -> str:
    corners = np.array([_corners(line) for line in lines])
    middle = complex(np.median(corners.real), np.median(corners.imag))
    farthest = lines[int(np.abs(corners - middle).max(axis=1).argmax())]
    width, height = (cells * frame.cell * projection.metres_per_unit / 1000 for cells in (frame.width, frame.height))
    return (
        f"the lines span {width:.1f} by {height:.1f} km, which is too many cells; choose a larger cell, "
        f"or check the positions of {farthest.path}, which lies farthest out"
    )


def _beams(line: Line, side: int, rows: slice, frame: Frame, corner: complex = 0) -> Beams:
    """In cells, from a `corner` of the frame."""
    origins = (line.ground(rows, 0.0) - complex(frame.west, frame.north)).conj() / frame.cell - corner
    directions = SIDES[side] * starboard_of(line.pings["Head"][rows]).conj()
    return Beams(origins, directions, line.pings["Reach"][rows, side] * (line.scale / frame.cell))


def _pieces_by_tile(lines: Sequence[Line], frame: Frame) -> dict[tuple[int, int], list[_Piece]]:
    """The short pieces of line that may touch each tile, in the order of the lines. A tile is its row and column."""
    found = defaultdict(list)
    for number, line in enumerate(lines):
        for run in line.runs():
            for first in range(run.start, run.stop - 1, _PINGS_IN_A_PIECE):
                rows = slice(first, min(first + _PINGS_IN_A_PIECE + 1, run.stop))
                for side in (0, 1):
                    origins, directions, lengths = _beams(line, side, rows, frame)
                    ends = np.r_[origins, origins + directions * lengths]
                    for row in _tiles_between(ends.imag, frame.height):
                        for column in _tiles_between(ends.real, frame.width):
                            found[row, column].append(_Piece(number, side, rows, run))
    return found


def _tiles_between(places: Array, cells: int) -> range:
    return range(int(max(places.min() - 1, 0)) // TILE, int(min(places.max() + 1, cells - 1)) // TILE + 1)


def _tiles(lines: Sequence[Line], frame: Frame, options: MapOptions) -> Iterator[tuple[int, int, Array]]:
    """The first row and column of each tile that has data, and its greys."""
    gain, pieces = fit_gain(lines), _pieces_by_tile(lines, frame)
    swath_of: Callable[[Line], Swath] = lru_cache(_OPEN_FILES)(Line.swath)
    opening, size = threading.Lock(), min(TILE, max(frame.width, frame.height))

    def painted(place: tuple[int, int]) -> tuple[int, int, Array]:
        (row, column), tile = place, Tile(size, options.overlap)
        for piece in pieces[row, column]:
            line = lines[piece.line]
            beams = _beams(line, piece.side, piece.rows, frame, complex(column, row) * TILE)
            margin = float(sweeps(beams).max()) + 2
            near, far = within(beams, -margin, tile.size + margin)
            for part in runs(near < far):
                if part.stop - part.start < 2:
                    continue
                bins = range(int(max(near[part].min() - margin, 0)), int(far[part].max() + margin) + 1)
                rows = slice(piece.rows.start + part.start, piece.rows.start + part.stop)
                with opening:
                    swath = swath_of(line)
                strip = _strip(line, swath, piece._replace(rows=rows), bins, frame, gain, options.nadir)
                tile.paint(Beams(*(each[part] for each in beams)), strip, bins.start)
        return row * TILE, column * TILE, tile.greys()[: frame.height - row * TILE, : frame.width - column * TILE]

    # Tile after tile along the lines, so that the same few files stay open.
    turns = sum(np.nansum(np.cos(2 * np.radians(line.pings["Head"]))) for line in lines)
    places = sorted(pieces, key=lambda each: each[::-1] if turns > 0 else each)
    return (each for each in in_order(painted, places) if each[2].any())


def _strip(line: Line, swath: Swath, piece: _Piece, bins: range, frame: Frame, gain: Gain, nadir: float) -> Array:
    """(pings, bins + 1) of painted cells along the seabed. Pings that share a cell are averaged."""
    rows, cell = piece.rows, frame.cell / line.scale
    spacing = np.abs(np.diff(line.ground(rows, 0.0))).mean() / frame.cell
    more = min(int(0.5 / max(spacing, 1e-3) + 0.25), _PINGS_IN_A_PIECE // 2)
    read = np.arange(max(rows.start - more, piece.run.start), min(rows.stop + more, piece.run.stop))
    altitude, reach = line.pings["Altitude"][read], line.pings["Reach"][read, piece.side]
    ground = (np.arange(bins.start, bins.stop, dtype=np.float32) + 0.5) * np.float32(cell)
    level = swath.seabed(piece.side, np.minimum(read, len(swath.pings) - 1), ground, altitude, cell)
    # Pings at one altitude, to a few centimetres, share their gain and weights.
    geometry, same = np.unique(np.rint((altitude + 1j * reach) / _SAME_GEOMETRY), return_inverse=True)
    altitude, reach = (np.float32(_SAME_GEOMETRY) * each.astype(np.float32) for each in (geometry.real, geometry.imag))
    weight = _weights(ground, altitude, reach, nadir)
    factor = weight * np.sqrt(gain.factors(piece.side, ground, altitude) * np.float32(gain.by_line[piece.line]))
    strip = np.zeros((len(read), len(bins) + 1), np.complex64)
    np.sqrt(np.abs(level, out=level), out=level)  # before any mean, or overlaps would look brighter than single views
    np.multiply(level, factor[same], out=strip.real[:, :-1])
    strip.imag[:, :-1] = weight[same]
    if (is_missing := np.isnan(level)).any():
        strip[:, :-1][is_missing] = 0
    if more:
        strip = uniform_filter1d(strip, 2 * more + 1, axis=0)
        strip[strip.imag < _FAINTEST_WEIGHT / (4 * more + 2)] = 0  # what rounding leaves of a running sum
    return np.asarray(strip[rows.start - read[0] : rows.stop - read[0]])


def _weights(ground: Array, altitude: Array, reach: Array, nadir: float) -> Array:
    """How good a view is: least under the fish, best a little beyond the nadir gap, and fading to the end of range."""
    gap = np.maximum(altitude * np.float32(np.tan(np.radians(nadir))), np.float32(1e-3))
    rising = np.minimum(ground * (0.5 / gap)[:, None], 1)
    rising *= rising
    weight = 1 - ground * (1 / np.maximum(reach, np.float32(1e-3)))[:, None]
    is_seen = weight > 0
    weight *= rising
    np.maximum(weight, np.float32(_FAINTEST_WEIGHT), out=weight)
    weight *= is_seen
    return np.asarray(weight)
