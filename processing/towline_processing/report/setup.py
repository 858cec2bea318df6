"""What a client checks of how the survey was set up: grid, offsets, sensors, changes, and the log of the watch."""

import math
from collections.abc import Iterator, Sequence

from msgspec.structs import asdict, replace

from towline_formats.messages.choosing import as_names
from towline_processing.geodesy import Projection
from towline_processing.report.paths import Paths
from towline_processing.report.section import Listing, Place, Section
from towline_processing.report.vessel_drawing import drawing, places_on_board
from towline_processing.survey import Survey
from towline_processing.survey.listing import differences, listing
from towline_processing.survey.overrides import overridden
from towline_processing.survey.sections.base import Angles, as_list
from towline_processing.survey.sections.objects import Towed
from towline_processing.watch_log.tables import SETTING
from towline_processing.watch_log.timeline import Event

_MOST_EVENTS = 5000
# These say how the data travel, and not how they are processed.
_NOT_OF_PROCESSING = (
    "log.",
    "bus.",
    "dashboard.",
    "live.",
    "output.",
    "override.",
    "mode.",
    "zone.",
    "watch.",
    "message.",
)
_OF_A_PORT = (".port", ".baud", ".name", ".files", ".instrument")


def setup_sections(
    survey: Survey,
    projection: Projection | None,
    events: Sequence[Event],
    bodies: list[Towed],
    cables: dict[str, tuple[float, float]],
    paths: Paths,
) -> list[Section]:
    """`cables` has the usual cable length and depth of each of the towed `bodies`."""
    sections = [_without_folders(_grid(projection), paths)] if projection else []
    if survey.vessel:
        sections.append(_offsets(survey, bodies, cables))
    if survey.streams:
        sections.append(_sensors(survey))
    changes, settings = (_without_folders(each, paths) for each in (_changes(survey, events), _settings(survey)))
    return [*sections, changes, _watch(events, paths), settings]


def _without_folders(section: Section, paths: Paths) -> Section:
    listings = [replace(each, rows=[list(map(paths.any, row)) for row in each.rows]) for each in section.listings]
    return replace(section, listings=listings)


def _grid(projection: Projection) -> Section:
    crs = projection.crs
    plain = crs.source_crs if crs.is_bound and crs.source_crs else crs
    code, method = plain.to_authority(min_confidence=100), plain.coordinate_operation
    name = plain.name
    if name.lower() == "unknown":
        name = (
            f"{method.method_name if method else 'A grid'} on {plain.ellipsoid.name if plain.ellipsoid else 'a sphere'}"
        )
    rows = [["Name", name], ["Code", ":".join(code) if code else "none; it is defined as below"]]
    if not code:
        rows.append(["Definition", crs.srs])
    if method:
        values = "; ".join(
            f"{each.name} {each.value:.12g} {each.unit_name}".removesuffix(" unity") for each in method.params
        )
        rows.append(["Projection", f"{method.method_name}. {values}"])
    if plain.datum and plain.ellipsoid:
        shape = f"{plain.ellipsoid.name}, a = {plain.ellipsoid.semi_major_metre:.3f} m"
        datum = "not named" if "unknown" in plain.datum.name.lower() else plain.datum.name
        rows += [["Datum", datum], ["Ellipsoid", f"{shape}, 1/f = {plain.ellipsoid.inverse_flattening:.12g}"]]
    unit = crs.axis_info[0].unit_name
    rows.append(["Units", unit if projection.metres_per_unit == 1 else f"{unit}, {projection.metres_per_unit:.10g} m"])
    rows.append(["Operation from WGS 84", projection.operation.replace("unknown", "this grid")])
    return Section("Coordinate reference system", listings=[Listing(["Item", "Value"], rows)])


def _offsets(survey: Survey, bodies: list[Towed], cables: dict[str, tuple[float, float]]) -> Section:
    places = places_on_board(survey, bodies)
    rows = [
        [str(number), name, *(f"{each:z.2f}" for each in (at.forward, at.starboard, at.up))]
        for number, (name, at) in enumerate(places, 1)
    ]
    listings = [Listing(["Number", "Place", "Forward (m)", "Starboard (m)", "Up (m)"], rows)]
    titles = ["Body", "Towed from", "Cable", "Cable factor", "Depth", "Placed by"]
    listings.append(Listing(titles, [_body(each, each in survey.towed) for each in bodies]))
    return Section(
        "Offsets", "From the vessel's reference point.", listings=listings, pictures=[drawing(places, bodies, cables)]
    )


def _body(body: Towed, is_dragged: bool) -> list[str]:
    def source(value: float | str | list[str] | None) -> str:
        return (
            f"{value:g} m" if isinstance(value, int | float) else ", ".join(f"stream {x}" for x in as_list(value or []))
        )

    if body.is_free:
        return [body.name, "", "none", "", source(body.depth), f"the fixes of {body.usbl}"]
    method = ("layback" if is_dragged else "its own settings") + (f", aided by {body.usbl}" if body.usbl else "")
    method += (", with feather" if body.feather else "") + (", with a current" if body.current else "")
    return [
        body.name,
        body.behind or "its tow point",
        source(body.cable),
        f"{body.cable_factor:g}",
        source(body.depth),
        method,
    ]


def _roles(survey: Survey) -> Iterator[tuple[object, str]]:
    for key in ("position", "heading", "attitude", "water_depth", "speed_log") if survey.vessel else ():
        yield getattr(survey.vessel, key), key.replace("_", " ")
    for body in survey.towed:
        for key in ("cable", "depth", "altitude", "usbl", "heading"):
            yield getattr(body, key), f"{'fixes' if key == 'usbl' else key} of {body.name}"
    if survey.clock:
        yield survey.clock.source, "time"
        yield survey.clock.pps, "pulses"


def _sensors(survey: Survey) -> Section:
    uses: dict[str, list[str]] = {}
    for names, role in _roles(survey):
        for rank, name in enumerate(as_list(names) if isinstance(names, str | list) else []):
            uses.setdefault(name, []).append(f"{role} (fallback)" if rank else role)
    rows = []
    for stream in survey.streams:
        angles = asdict(stream.mounting).items() if stream.mounting != Angles() else ()
        calibrations = [f"{name} {value:+g}°" for name, value in angles if value]
        calibrations += [
            f"{step.column} times {step.scale:g}, plus {step.bias:g}"
            for step in survey.cleaning
            if step.stream == stream.name and (step.scale, step.bias) != (1, 0)
        ]
        what = ", ".join([*as_names(stream.instrument), *(stream.messages or ())])
        used = ", ".join(uses.get(stream.name, ()))
        rows.append([stream.name, what, used, f"{stream.latency:g}", "; ".join(calibrations) or "none"])
    titles = ["Stream", "Instrument", "Used for", "Latency (s)", "Mounting and calibration"]
    return Section("Sensors", listings=[Listing(titles, rows)])


def _changes(survey: Survey, events: Sequence[Event]) -> Section:
    usual, rows = listing(overridden(survey, [])), []
    for each in survey.overrides:
        when = [
            f"{word} {time:%Y-%m-%d %H:%M:%S%z}" for word, time in (("from", each.start), ("until", each.end)) if time
        ]
        where = ", ".join(as_list(each.lines)) or "all"
        for key, old, new in differences(usual, listing(overridden(survey, [each]))):
            rows.append([key, old or "the default", new or "the default", where, " ".join(when) or "always"])
    at_sea = [[_time(each), each.subject or "", each.text or ""] for each in events if each.kind == SETTING]
    listings = [
        Listing(["Setting", "Usual value", "Value here", "On lines", "When"], rows, "In processing"),
        Listing(["Time", "Setting", "Change"], at_sea, "At sea"),
    ]
    return Section("Settings that changed", "" if rows or at_sea else "None did.", listings=listings)


def _time(event: Event) -> str:
    return event.utc[:19].replace("T", " ")


def _watch(events: Sequence[Event], paths: Paths) -> Section:
    if not events:
        return Section("Log of the watch", "No log was kept with Towline.")
    total, events = len(events), [each for each in events if each.kind != "correction" and not each.row.get("struck")]
    # An alarm that comes and goes all night must not push out what people wrote.
    kept = sorted(sorted(range(len(events)), key=lambda row: events[row].kind.startswith("alarm"))[:_MOST_EVENTS])
    rows, places = [], []
    for event in (events[row] for row in kept):
        value = None if event.value is None else f"{event.value:g}"
        words = "; ".join(filter(None, [event.text, value, event.remark]))
        if not event.of:  # Towline's own words, which may name a file or a port
            words = paths.any(words)
        rows.append([_time(event), event.name, event.subject or "", words, event.row.get("author") or ""])
        east, north = (event.row.get(name) for name in ("GpsE", "GpsN"))
        places.append(Place(math.nan, math.nan) if east is None or north is None else Place(east, north))
    note = f"`towline events` lists {total - len(kept)} more entries, such as those that were corrected or struck out."
    table = Listing(["Time", "Event", "Subject", "Text", "Author"], rows, places=places)
    return Section("Log of the watch", note if total > len(kept) else "", listings=[table])


def _settings(survey: Survey) -> Section:
    rows = [
        [key, value]
        for key, value in listing(survey).items()
        if not key.startswith(_NOT_OF_PROCESSING) and not (key.startswith("stream.") and key.endswith(_OF_A_PORT))
    ]
    text = "The settings of processing that are not at their default. processing.json has them all."
    return Section("Settings", text, listings=[Listing(["Setting", "Value"], rows)])
