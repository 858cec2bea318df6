"""The ways to look at a column when picking, each a point for every sample."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.angles import signed_angle
from towline_processing.geodesy.ellipsoid import METRES_PER_DEGREE
from towline_processing.interpolation import seconds_since, unwrapped
from towline_processing.qc.draft import channels, raw, rejected
from towline_processing.qc.edits import edited_columns
from towline_processing.qc.loess import loess


class View(NamedTuple):
    name: str
    x: Array
    y: Array
    x_label: str
    y_label: str


class Trend(NamedTuple):
    """What residuals are shown from: a polynomial of `degree`, or else loess over `span` of every `every`-th point,
    joined by PCHIP.
    """

    degree: int | None = None
    span: int = 21
    every: int = 1

    def _trend_through(self, x: Array, y: Array, good: Array) -> Array:
        if self.every < 1 or (self.degree or 0) < 0:
            raise InputError("a trend needs `every` of 1 or more, and no negative `degree`")
        known_x, first = np.unique(x[good], return_index=True)
        known_y = y[good][first]
        if len(known_x) < 2:
            return np.full(len(x), known_y[0] if len(known_y) else np.nan)
        if self.degree is not None:
            return np.asarray(np.polynomial.Polynomial.fit(known_x, known_y, min(self.degree, len(known_x) - 1))(x))
        rows = np.unique(np.r_[0 : len(known_x) : self.every, len(known_x) - 1])
        return np.asarray(PchipInterpolator(known_x[rows], loess(known_y[rows], self.span, seconds=known_x[rows]))(x))


def views(table: Table, column: str, channel: int, trend: Trend) -> list[View]:
    """The raw view first, then the residuals from a trend through the samples that are not rejected."""
    names = edited_columns(table, column)
    if not 0 <= channel < len(channels(raw(table, names[0]))):
        raise InputError(f"{column} has no channel {channel}; they count from 0")
    series = [channels(raw(table, name))[channel] for name in names]
    good = ~channels(rejected(table, names[0]))[channel] & ~np.isnan(series[0]) & ~np.isnan(series[-1])
    if series[0].dtype.kind == "M":
        rows, seconds = np.arange(len(table), dtype=float), seconds_since(series[0])
        return [
            View("time steps", rows, np.diff(seconds, prepend=np.nan), "sample", "step, s"),
            View(
                "residual",
                rows,
                seconds - Trend(degree=1)._trend_through(rows, seconds, good),
                "sample",
                "off trend, s",
            ),
        ]
    seconds = seconds_since(table["GpsTime"])
    good &= ~np.isnan(seconds)
    time_label = f"seconds from {table['GpsTime'][np.argmin(np.isnan(seconds))].astype('datetime64[s]')}"
    labels = [", ".join(filter(None, (name, table.describe(name).unit))) for name in names]
    trends, residuals = [], []
    for name, values in zip(names, series, strict=True):
        circular, straight = table.describe(name).interpolation == "circular", values.astype(float)
        if circular:
            straight[good] = unwrapped(straight[good])
        trends.append(trend._trend_through(seconds, straight, good))
        residuals.append(signed_angle(values - trends[-1]) if circular else values - trends[-1])
    if len(names) == 1:
        return [
            View("raw", seconds, series[0], time_label, labels[0]),
            View("residual", seconds, residuals[0], time_label, labels[0]),
        ]
    x_unit, y_unit = (
        (METRES_PER_DEGREE * np.cos(np.radians(trends[1])), METRES_PER_DEGREE) if names[1].endswith("Lat") else (1, 1)
    )
    unit = "m" if names[1].endswith("Lat") else "grid units"
    course = np.angle(np.gradient(trends[0]) * x_unit + 1j * np.gradient(trends[1]) * y_unit)
    turned = (residuals[0] * x_unit + 1j * residuals[1] * y_unit) * np.exp(-1j * course)
    return [
        View("map", series[0], series[1], labels[0], labels[1]),
        View("residual across", seconds, -turned.imag, time_label, f"to starboard of the trend, {unit}"),
        View("residual along", seconds, turned.real, time_label, f"ahead of the trend, {unit}"),
    ]
