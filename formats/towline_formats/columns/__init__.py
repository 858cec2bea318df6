"""The column registry: what each name means, its unit, and how it is interpolated."""

from dataclasses import replace
from functools import lru_cache

from towline_formats.columns import inertial, magnetics, segy, sensors, sonar, streamer, underway
from towline_formats.columns.entry import Column, Interpolation, Kind
from towline_formats.columns.flags import Flag

__all__ = ["REGISTRY", "Column", "Flag", "Interpolation", "Kind", "describe"]

REGISTRY: dict[str, Column] = {
    column.name: column
    for subject in (sensors, inertial, underway, magnetics, segy, sonar, streamer)
    for column in subject.COLUMNS
}

PLACE = ("GpsLat", "GpsLon", "GpsE", "GpsN")
"""A position, as angles and on the grid."""


@lru_cache(maxsize=1024)
def describe(name: str) -> Column:
    """The entry for a name, which may carry a prefix or `Raw`. An unknown name is a plain number.

    >>> describe("TpGpsLonRaw").interpolation
    'circular'
    """
    stem = name.removesuffix("Raw")
    for start in range(len(stem)):
        if entry := REGISTRY.get(stem[start:]):
            return replace(entry, name=name)
    return Column(name, "", "")
