"""The other ships that AIS has told of."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from towline_formats.units import KNOT_IN_KMH
from towline_processing.geodesy import Projection

MOST_SHIPS = 2000
LOST_AFTER = 400.0  # seconds; at anchor a ship reports every three minutes
FORGOTTEN_AFTER = 1200.0
_OF_A_MOVE = ("GpsLat", "GpsLon", "GpsSpeed", "GpsCourseT", "GpsHeading")
_FIXED_STATIONS = (4, 21)  # a base station, and an aid to navigation


@dataclass
class _Ship:
    heard: float
    name: str = ""
    is_fixed: bool = False
    placed: float = -math.inf
    move: dict[str, float | None] = field(default_factory=dict)


class Ships:
    def __init__(self) -> None:
        self._ships: dict[int, _Ship] = {}  # the one that was heard last is last
        self._own: int | None = None

    def hear(self, values: dict[str, Any], now: float) -> None:
        """The values of an `AIS` message."""
        if values.get("Mmsi") is None:
            return
        mmsi = int(values["Mmsi"])
        ship = self._ships.pop(mmsi, None) or _Ship(now)
        if values.get("AisOwn"):
            self._own = mmsi
        if mmsi == self._own:  # a second receiver on board hears us as it does any ship
            return
        ship.heard, ship.name = now, (values.get("ShipName") or "").strip() or ship.name
        if values.get("GpsLat") is not None and values.get("GpsLon") is not None:
            ship.placed, ship.move = now, {name: values.get(name) for name in _OF_A_MOVE}
            ship.is_fixed = values.get("AisType") in _FIXED_STATIONS
        self._ships[mmsi] = ship
        if len(self._ships) > MOST_SHIPS:
            del self._ships[next(iter(self._ships))]

    def on_grid(self, grid: Projection, now: float) -> list[dict[str, Any]]:
        """Where each last said that it was. `course` and `heading` are true bearings."""
        placed = {mmsi: ship for mmsi, ship in self._ships.items() if now - ship.placed < FORGOTTEN_AFTER}
        if not placed:
            return []
        latitude, longitude = np.array([(each.move["GpsLat"], each.move["GpsLon"]) for each in placed.values()]).T
        columns = np.column_stack([*grid.to_grid(latitude, longitude), grid.local(latitude, longitude).convergence])
        return [
            {
                "mmsi": mmsi,
                "name": ship.name,
                "fixed": ship.is_fixed,
                "age": round(now - ship.placed),
                "lost": now - ship.placed > LOST_AFTER,
                "at": [east, north],
                "convergence": convergence,
                "knots": None if ship.move["GpsSpeed"] is None else round(ship.move["GpsSpeed"] / KNOT_IN_KMH, 1),
                "course": ship.move["GpsCourseT"],
                "heading": ship.move["GpsHeading"],
            }
            for (mmsi, ship), (east, north, convergence) in zip(placed.items(), columns.round(2).tolist(), strict=True)
            if math.isfinite(east + convergence)
        ]
