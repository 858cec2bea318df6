"""The standard deviation that holds for a stream."""

from towline_processing.survey.schema import Survey


def deviation_of(survey: Survey, stream: str, key: str) -> float | None:
    """The stream's own, or else the survey's."""
    own: float | None = getattr(survey.stream(stream).deviations, key)
    return getattr(survey.deviations, key) if own is None else own
