"""The options that the commands of all trackers share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from towline_formats.errors import InputError

MaxSlope = Annotated[
    float | None, typer.Option(help="The most that a pick may move from one trace or ping to the next.")
]
Only = Annotated[
    list[str] | None, typer.Option(metavar="FIRST:LAST", help="Track only these, counted from 0; may be repeated.")
]
Despike = Annotated[
    float | None, typer.Option(help="Remove picks that lie this far from the median of their neighbours.")
]
Smooth = Annotated[int, typer.Option(min=1, max=1001, metavar="COUNT", help="Average the picks over so many.")]
Draw = Annotated[
    list[str] | None,
    typer.Option(
        metavar="N:LEVEL,N:LEVEL", help="Correct the picks with lines through these points, and save the edit."
    ),
]
Erase = Annotated[list[str] | None, typer.Option(metavar="FIRST:LAST", help="Remove these picks, and save the edit.")]


def pairs(option: str, given: Sequence[str], example: str) -> list[tuple[int, float]]:
    """Each text is a whole number from 0, a colon, and a number."""
    from towline_formats.text import number

    found = []
    for each in given:
        first, second = (number(part) for part in each.partition(":")[::2])
        if first is None or second is None or not (first >= 0 and first % 1 == 0 and abs(second) < 1e12):
            raise InputError(f"{option} {each!r}: it is {example}")
        found.append((int(first), second))
    return found


def _ranges(option: str, given: Sequence[str] | None) -> tuple[tuple[int, int], ...]:
    example = "the first and the last, as in 120:300"
    found = pairs(option, given or (), example)
    if any(last < first or last % 1 for first, last in found):
        raise InputError(f"{option} is {example}")
    return tuple((first, int(last)) for first, last in found)


def tracking_keys(
    max_slope: float | None, only: list[str] | None, despike: float | None, smooth: int
) -> dict[str, Any]:
    return {"max_slope": max_slope, "traces": _ranges("--only", only), "despike": despike, "smooth": smooth}


def save_corrections(
    path: Path, horizon: str, draw: list[str] | None, erase: list[str] | None, unit: str, statics: Any
) -> None:
    """Adds what --erase and --draw ask for to the edits. `statics` has the correction of each trace of the line."""
    from towline_processing.tracking import edits

    asked = [edits.Edit(horizon, first, last) for first, last in _ranges("--erase", erase)]
    lines = [pairs("--draw", each.split(","), "points with commas, as in 120:31.5,180:32") for each in draw or ()]
    last = max([each.last for each in asked] + [point[0] for line in lines for point in line], default=0)
    if last >= len(statics):
        raise InputError(f"--draw or --erase names {last}, but the line runs from 0 to {len(statics) - 1}")
    for line in lines:
        asked += edits.line_through(horizon, [(at, level - float(statics[at])) for at, level in line], unit)
    if asked:
        edits.save_edits(path, asked)
