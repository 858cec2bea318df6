"""Whether the datum shift that PROJ puts first can be trusted for a site."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from pyproj import Transformer

_TOLERANCE = 1.0  # metres
_MOST_NAMED = 4


def site(near: tuple[float, float]) -> str:
    return f"the survey, at latitude {near[0]:.2f} and longitude {near[1]:.2f}"


def lies_in(area: Any, latitude: float, longitude: float, margin: float = 0.0) -> bool:
    """`area` is an `area_of_use`, and None suits any place. `margin` is in degrees."""
    if area is None:
        return True
    width = area.east - area.west + (360 if area.east < area.west else 0)
    in_longitude = (longitude - area.west + margin) % 360 <= width + 2 * margin
    return bool(in_longitude and area.south - margin <= latitude <= area.north + margin)


def doubts_about_choice(
    candidates: Sequence[Transformer], near: tuple[float, float], datum: str, metres_per_unit: float
) -> list[str]:
    """The candidates lead from longitude and latitude on WGS 84 to a grid, and the first is in use."""
    chosen, *others = candidates
    if not _shift_names(chosen):
        return []
    advice = "Pin the shift of your contract under [project]: `shift` takes an EPSG code or seven parameters"
    if not lies_in(chosen.area_of_use, *near):
        return [f"no installed shift to {datum} covers {site(near)}; using {_describe_operation(chosen)}. {advice}"]
    place = chosen.transform(near[1], near[0])
    rivals = []
    for other in others:
        distance = math.dist(place, other.transform(near[1], near[0])) * metres_per_unit
        if _TOLERANCE < distance < math.inf and lies_in(other.area_of_use, *near):
            rivals.append(f"{distance:.1f} m from {_describe_operation(other)}")
    if not rivals:
        return []
    if len(rivals) > _MOST_NAMED:
        rivals[_MOST_NAMED:] = [f"over {_TOLERANCE:g} m from {len(rivals) - _MOST_NAMED} more"]
    return [
        f"several datum shifts fit {site(near)}, and they differ: using {_describe_operation(chosen)}, "
        f"which is {'; '.join(rivals)}. {advice}"
    ]


def _shift_names(transformer: Transformer) -> list[str]:
    """The names of the steps that change the datum, each after its EPSG code."""
    names = []
    for step in transformer.operations or ():
        if step.type_name != "Conversion":
            code = step.to_json_dict().get("id", {})
            is_epsg = "EPSG" in code.get("authority", "")
            name = step.name.removeprefix("Inverse of ")
            names.append(f"EPSG:{code['code']} {name}" if is_epsg else name)
    return names


def _describe_operation(transformer: Transformer) -> str:
    facts = []
    if transformer.area_of_use:
        region = transformer.area_of_use.name.rstrip(".")
        # The start of a long list of countries would mislead.
        facts.append("several countries" if region.count(";") > 2 else textwrap.shorten(region, 50, placeholder="..."))
    if transformer.accuracy >= 0:
        facts.append(f"accurate to {transformer.accuracy:g} m")
    return f"{' and '.join(_shift_names(transformer)) or 'no shift'} [{', '.join(facts)}]".removesuffix(" []")
