"""What a side-scan survey shows on the survey's map."""

import numpy as np
import shapely

from towline_formats.maps.map_layer import MapLayer
from towline_formats.table import Table
from towline_processing.engine.line_files import rounded
from towline_processing.sonar.coverage import KINDS, Coverage, polygons_of
from towline_processing.tables import labelled


def coverage_layer(recording: str, band: int, coverage: Coverage) -> MapLayer:
    found = [(kind, part) for kind in KINDS for part in polygons_of(coverage.shapes[kind])]
    polygons = np.array([part for _, part in found], object)
    attributes = {
        "Recording": np.full(len(found), recording),
        "Band": np.full(len(found), band),
        "Kind": np.array([kind for kind, _ in found], str),
        "Area": (shapely.area(polygons) / coverage.scale**2).round(1),
    }
    description = "Seabed that was seen once or twice, only under the fish, or not at all"
    return MapLayer.areas("sonar_coverage", polygons, Table(attributes), description)


def contact_layer(recording: str, contacts: Table) -> MapLayer:
    table = labelled(contacts, Recording=recording)
    return MapLayer.points("sonar_contacts", rounded(table), "Side-scan contacts, with their sizes and errors")
