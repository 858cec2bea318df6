"""The QC rule, for the watch."""

from towline_daemon.rules import Findings, LiveView, rule


@rule("warning", hold_off=1)
def plume(live: LiveView) -> Findings:
    settings = getattr(live.survey, "turbidity", None)
    if settings is None:
        return
    turbidity = settings.gain * live.values(settings.stream).get("Turbidity", 0)
    if turbidity > settings.limit:
        yield settings.stream, f"the turbidity is {turbidity:.0f} NTU"
