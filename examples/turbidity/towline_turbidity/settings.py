"""The section `[turbidity]` of the survey file. The logger loads this file, so it imports no numpy."""

from collections.abc import Iterator
from typing import Any

from towline_processing.survey import Section, SectionKey, Subject


class Turbidity(Section, frozen=True):
    """`gain` is the probe's calibration factor, and `limit` the most NTU that the permit allows."""

    stream: str
    gain: float = 1.0
    limit: float = 50.0


def problems(survey: Any) -> Iterator[tuple[tuple[str, ...], str]]:
    if survey.turbidity and survey.turbidity.stream not in survey.stream_names:
        yield ("turbidity", "stream"), f"there is no stream {survey.turbidity.stream!r}"


SUBJECT = Subject(
    "towline_turbidity.stage:TurbidityStage", [SectionKey("turbidity", Turbidity | None, by_line=True)], problems
)
