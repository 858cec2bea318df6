"""The vessel's receivers against one another, and its headings likewise."""

import math

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.angles import signed_angle
from towline_processing.interpolation import interpolate
from towline_processing.judge import screening
from towline_processing.judge.hindsight import in_arrival_order
from towline_processing.judge.receivers import evidence_of
from towline_processing.navigation import roles
from towline_processing.navigation.sensor_values import OptionalValues
from towline_processing.report.section import Figure, Section
from towline_processing.streams import Streams
from towline_processing.survey import Survey
from towline_processing.survey.deviations import deviation_of
from towline_processing.survey.sections.base import as_list

_TEXT = (
    "Each sensor against the first of its kind. The bias is the mean difference, and the scatter is the standard "
    "deviation about it. Doubted fixes are left out."
)
_SIGNIFICANT = 3  # standard deviations
_FEWEST = 10


def compared(streams: Streams, warnings: list[str]) -> list[Section]:
    """Over the span of the streams. A bias that the stated deviations cannot explain adds a warning."""
    figures = _receivers(streams, warnings) + _headings(streams, warnings)
    return [Section("Sensors compared", _TEXT, figures)] if figures else []


def _receivers(streams: Streams, warnings: list[str]) -> list[Figure]:
    survey = streams.survey
    names = survey.require(survey.vessel, "[vessel]").positions
    tables = streams.optional(names, roles.POSITION) if len(names) > 1 else {}
    sensors, figures = OptionalValues(survey, streams), []
    evidence = {
        name: evidence_of(survey, name, in_arrival_order(each.take(streams.counted(each["GpsTime"]))), sensors, names)
        for name, each in tables.items()
        if "GpsLat" in each
    }
    first, *others = evidence or [""]
    for name in others:
        found = screening.differences(evidence[first], evidence[name])
        if len(found) < _FEWEST:
            continue
        axes, difference = ("north", "east"), found["difference"]
        if not np.isnan(found["heading"]).any():  # a wrong offset turns with the ship
            axes, difference = ("forward", "starboard"), difference * np.exp(-1j * np.radians(found["heading"]))
        bias, title = complex(difference.mean()), f"{name} against {first}"
        figures += [
            Figure(f"{title}: position bias, {axes[0]}", bias.real, "m"),
            Figure(f"{title}: position bias, {axes[1]}", bias.imag, "m"),
            Figure(f"{title}: position scatter", float(difference.std()), "m"),
        ]
        if abs(bias) > _SIGNIFICANT * math.hypot(np.median(found["deviation"]), 2 * survey.deviations.offset):
            warnings.append(
                f"stream {name!r} puts the vessel {bias.real:+.1f} m {axes[0]} and {bias.imag:+.1f} m {axes[1]} of "
                f"where {first!r} does; check their offsets"
            )
    return figures


def _headings(streams: Streams, warnings: list[str]) -> list[Figure]:
    survey = streams.survey
    vessel = survey.require(survey.vessel, "[vessel]")
    names = dict.fromkeys(name for each in (vessel.heading, vessel.position, vessel.attitude) for name in as_list(each))
    tables = streams.optional(list(names), roles.HEADING) if len(names) > 1 else {}
    first, *others = tables or [""]
    figures = []
    for name in others:
        difference = _heading_differences(survey, tables, first, name, streams)
        if len(difference) < _FEWEST:
            continue
        bias = float(np.angle(np.exp(1j * np.radians(difference)).mean(), deg=True))
        scatter = float(signed_angle(difference - bias).std())
        figures += [
            Figure(f"{name} against {first}: heading bias", bias, "°"),
            Figure(f"{name} against {first}: heading scatter", scatter, "°"),
        ]
        expected = math.hypot(*(deviation_of(survey, each, "heading") or 0.0 for each in (first, name)))
        if abs(bias) > _SIGNIFICANT * expected:
            warnings.append(f"the heading of stream {name!r} is {bias:+.1f}° from that of {first!r}; check `mounting`")
    return figures


def _heading_differences(survey: Survey, tables: dict[str, Table], first: str, other: str, streams: Streams) -> Array:
    at = tables[other]["GpsTime"]
    at = at[streams.counted(at)]
    at = at[np.unique(at.astype("datetime64[s]"), return_index=True)[1]]
    one, another = (
        interpolate(tables[name], "GpsHeading", at, survey.project.max_gap) - survey.stream(name).mounting.heading
        for name in (first, other)
    )
    return np.asarray((another - one)[~np.isnan(another - one)])
