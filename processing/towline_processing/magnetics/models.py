"""Fields of simple bodies. Vectors are north, east and down along the last axis, in metres and nT."""

import math

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.table import Array

__all__ = ["angles", "cylinder", "dipole", "pipe_moment", "sphere_moment", "total_anomaly", "vector"]

NT_M3_PER_A_M2 = 100.0


def vector(size: ArrayLike, declination: ArrayLike, inclination: ArrayLike) -> Array:
    """A field or a moment as a vector. Declination is in degrees clockwise from north, and inclination down.

    >>> vector(50_000, 0, 60).round()
    array([25000.,     0., 43301.])
    """
    size, turn, dip = np.broadcast_arrays(size, np.radians(declination), np.radians(inclination))
    return np.stack([size * np.cos(dip) * np.cos(turn), size * np.cos(dip) * np.sin(turn), size * np.sin(dip)], -1)


def angles(field: ArrayLike) -> tuple[Array, Array, Array]:
    """Size, declination and inclination: the inverse of `vector`."""
    north, east, down = np.moveaxis(np.asarray(field, float), -1, 0)
    level = np.hypot(north, east)
    return np.hypot(level, down), np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(down, level))


def dipole(points: ArrayLike, source: ArrayLike, moment: ArrayLike) -> Array:
    """The field of a point dipole whose moment is in nT m³, which is 100 times the moment in A m².

    >>> dipole([0, 0, 0], [0, 0, 4], vector(1000, 0, 60)).round(4) + 0
    array([-7.8125,  0.    , 27.0633])
    """
    away, moment = np.subtract(points, source, dtype=float), np.asarray(moment, float)
    squared = _dot(away, away)
    return np.asarray((3 * _dot(away, moment) * away / squared - moment) / squared**1.5)


def cylinder(points: ArrayLike, start: ArrayLike, end: ArrayLike, moment: ArrayLike) -> Array:
    """The field of an endless cylinder through two points. Its moment per length is in nT m², or 100 times A m."""
    axis = np.subtract(end, start, dtype=float)
    if not axis.any():
        raise InputError("a cylinder needs two different points on its axis")
    axis /= np.linalg.norm(axis)
    away, across = (
        each - _dot(each, axis) * axis for each in (np.subtract(points, start, dtype=float), np.asarray(moment, float))
    )
    squared = _dot(away, away)
    return np.asarray(2 * (2 * _dot(away, across) * away / squared - across) / squared)


def total_anomaly(field: ArrayLike, normal: ArrayLike) -> Array:
    """What a total-field magnetometer reads of a body's field, less the normal field."""
    return np.asarray(np.linalg.norm(np.add(field, normal), axis=-1) - np.linalg.norm(np.asarray(normal), axis=-1))


def sphere_moment(radius: float, susceptibility: float, total: float, *, demagnetised: bool = False) -> float:
    """The moment in nT m³ that a field of `total` nT induces in a sphere of this SI susceptibility.

    For steel, ask for `demagnetised`: the sphere's own field then holds the moment down.
    """
    effective = susceptibility / (1 + susceptibility / 3) if demagnetised else susceptibility
    return effective * total * math.pow(radius, 3) / 3


def pipe_moment(outer_radius: float, inner_radius: float, susceptibility: float, total: float) -> float:
    """The moment per length in nT m² that a field induces in a pipe, without self-demagnetisation.

    >>> round(pipe_moment(0.60, 0.58, 100, 51_872))
    30604
    """
    return susceptibility * total * (outer_radius**2 - inner_radius**2) / 4


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", first, second)[..., None])
