"""The step that writes the map layers of all other steps as one GeoPackage, and as shapefiles if they are asked for."""

from dataclasses import dataclass, replace
from pathlib import Path

from towline_formats import map_formats
from towline_formats.maps import gis_writing
from towline_processing.engine import stored_layers
from towline_processing.engine.records import Record
from towline_processing.engine.stage import Outcome
from towline_processing.engine.stage_steps import summary_of
from towline_processing.engine.steps import Runner, Step
from towline_processing.engine.work import Setting, StepWork
from towline_processing.survey import Survey

GEOPACKAGE, SHAPEFILES = "survey.gpkg", "shapefiles"
_ROWS_AT_ONCE = 20_000


def run_gis(survey: Survey, output: Path, runner: Runner, setting: Setting, records: list[Record]) -> list[Record]:
    """It depends on the layers' content, so a step that was redone with the same result does not redo it.

    It runs even if only some lines are chosen, so that it always shows what the other files hold.
    """
    sources = [each for each in records if each.layers and not each.error]
    if not (sources or ("gis", GEOPACKAGE) in runner.earlier):
        return []
    action = _Write([each.layers for each in sources])
    setting = replace(setting, lines=(), with_layers=tuple(map(summary_of, sources)))
    return runner.run("GeoPackage", [Step("gis", GEOPACKAGE, action, survey, output)], setting)


@dataclass
class _Write:
    digests: list[str]

    def __call__(self, work: StepWork) -> Outcome:
        store, sources = work.setting.store, work.setting.with_layers
        if not sources:
            return Outcome()
        crs = work.projection.crs.to_string()
        pieces = stored_layers.read(store, sources, most_rows=_ROWS_AT_ONCE)
        gis_writing.write_geopackage(work.output(work.folder / GEOPACKAGE), pieces, crs)
        if "shapefile" in map(map_formats.full_name, work.survey.project.exports):
            for layer in stored_layers.read(store, sources):
                path = map_formats.claimed("shapefile", work.folder / SHAPEFILES / f"{layer.name}.shp", work.output)
                gis_writing.write_shapefile(path, layer, crs)
        return Outcome()
