"""`towline check`: what loading a survey file does not look at, because the logger must not wait for it."""

from towline_formats import p190
from towline_formats.errors import InputError, naming
from towline_formats.logs.stamps import StampPattern
from towline_formats.messages.choosing import Choice, look_alike_in_words
from towline_processing import qc, switching, tide, watch_log
from towline_processing.derived.recipes import check_derived
from towline_processing.engine import layers
from towline_processing.engine.siting import with_a_grid
from towline_processing.engine.stages import refuse_unread, stages_of
from towline_processing.engine.survey_lines import logged_lines
from towline_processing.exports.p190_export import PLACEHOLDERS
from towline_processing.navigation.logged_sensors import current_of
from towline_processing.streams import files_of
from towline_processing.survey import Survey
from towline_processing.survey.clock_streams import unlogged_sources
from towline_processing.survey.exports import require_exports
from towline_processing.survey.grid import projection_of
from towline_processing.survey.overrides import overridden
from towline_processing.survey.plan import read_plan


def check(survey: Survey) -> list[str]:
    """Raises InputError for what is wrong. Returns warnings about what is absent, but may appear later."""
    require_exports(survey)
    refuse_unread(survey)
    check_derived(survey)
    warnings = unlogged_sources(survey) + watch_log.doubts_about_entries(survey)
    survey, remarks = with_a_grid(survey)
    warnings += remarks
    if survey.project.has_grid:
        projection_of(survey)
    with naming(survey.path):
        for stream in survey.streams:
            if stream.stamp and stream.stamp != "none":
                StampPattern.from_user(stream.stamp)
    if survey.project.lines and not survey.resolve(survey.project.lines).exists():
        warnings.append(f"the line log {survey.resolve(survey.project.lines)} does not exist yet")
    else:
        logged_lines(survey)
    read_plan(survey)
    warnings += switching.doubts(survey)
    if survey.zones:
        from towline_processing.switching.borders import Border  # most surveys need not load shapely

        for zone in survey.zones:
            Border(survey, zone)
    for layer in survey.layers:
        layers.read_layer(survey, layer)
    if survey.tide:
        tide.read_tide(survey)
    for body in survey.towed:
        current_of(survey, body)
    qc.read_edits(survey.resolve(survey.project.edits))
    templates = {overridden(survey, [each]).project.p190_template for each in survey.overrides}
    for template in filter(None, {survey.project.p190_template, *templates}):
        p190.read_template(survey.resolve(template), dict.fromkeys(PLACEHOLDERS, ""), encoding=survey.project.encoding)
    for stage in stages_of(survey).values():
        warnings += stage.check(survey)
    for stream in survey.streams:
        for pair in Choice(survey.messages, stream.decoded_as(survey.messages)).look_alikes():
            warnings.append(f"stream {stream.name!r}: {look_alike_in_words(*pair)}")
        if stream.port and "://" not in stream.port and not survey.resolve(stream.port).exists():
            warnings.append(f"stream {stream.name!r}: the port {stream.port} is absent now")
        if stream.files or not stream.port:
            try:
                files_of(survey, stream)
            except InputError as error:
                warnings.append(str(error))
    return warnings
