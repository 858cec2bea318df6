"""Readings that bring their own positions, and need no vessel: a step for each file, which does all of its lines."""

import io

import msgspec
import numpy as np

from towline_formats import csv_table
from towline_formats.errors import InputError, some_of
from towline_formats.files.writing import replacing
from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.times import SECOND
from towline_processing.engine.line_files import rounded
from towline_processing.engine.stage import Outcome, Work
from towline_processing.magnetics import (
    line_splitting,
    loading,
    map_layers,
    models,
    normal,
    positioned_lines,
    products,
    report,
    sensors,
    targets,
)
from towline_processing.magnetics.positioned_lines import Line
from towline_processing.magnetics.profile import IS_ANOMALY, IS_TIE, IS_UNTIMED, Profile, as_delivered, reduce
from towline_processing.magnetics.runs import LINES, numbered, stored_names
from towline_processing.magnetics.sensors import mean_of_sensors, median
from towline_processing.magnetics.settings import Magnetometer, NormalField

_FEWEST_READINGS = 2
_SPARSE = 1.0  # altitudes between readings
_MOST_NAMED = 5  # lines in one warning
_FARTHEST = 20  # times the radius that holds 98 % of the positions; one beyond is wild


def process(work: Work, magnetometer: Magnetometer, table: Table, name: str) -> Outcome:
    """`name` is that of the file, or of the stream. The outcome has each line's tables under its number."""
    source = _Source(work, magnetometer, table)
    lines, remarks = positioned_lines.lines_of(source.table, source.places, name)
    outcome, listed = Outcome(), list[tuple[Line, Profile]]()
    lines_with: dict[str, list[str]] = {}
    settings = work.survey.magnetics
    for line in lines:
        try:
            profile, doubts = source.profile(line)
        except InputError as error:
            lines_with.setdefault(f"left out: {error}", []).append(line.name)
            outcome.sections.append(report.left_out_section(magnetometer, line.name, str(error), settings))
            continue
        for doubt in doubts:
            lines_with.setdefault(doubt, []).append(line.name)
        found = targets.find([targets.Source(line.name, magnetometer.name, profile)], profile.summary, settings)
        for table_name, each in zip(stored_names(magnetometer.name), (*profile, found.table), strict=True):
            outcome.tables[numbered(table_name, len(listed))] = each
        listed.append((line, profile))
        section = report.own_line_section(magnetometer, line.name, profile, found.table, settings, work.projection)
        outcome.sections.append(section)
        remarks += [
            f"line {line.name}: {each.name} is {each.amount}, against a tolerance of {each.limit:g}"
            for each in section.figures
            if each.fails
        ]
    if not listed:
        raise InputError(next(iter(lines_with)).removeprefix("left out: "))
    outcome.tables[LINES] = _line_table(listed)
    outcome.sections.append(report.file_section(name, outcome.tables[LINES], source.is_anomaly))
    _write_readings(work, name, listed)
    delivered = [as_delivered(profile.readings) for _, profile in listed]
    outcome.layers.append(map_layers.track_layer(magnetometer.name, outcome.tables[LINES], delivered))
    remarks += [f"{_lines_in_words(names)}: {doubt}" for doubt, names in lines_with.items()]
    outcome.warnings = [f"{name}: {remark}" for remark in (*source.remarks, *remarks)]
    return outcome


class _Source:
    """A file's readings in the one form that `reduce` takes: with times, a total field and grid positions."""

    def __init__(self, work: Work, magnetometer: Magnetometer, table: Table) -> None:
        self._work, self._magnetometer, self._settings = work, magnetometer, work.survey.magnetics
        self.table = table
        self.remarks: list[str] = []
        if not len(table):
            raise InputError("it has no readings")
        self.is_anomaly, self._is_untimed = "MagAbsT" not in table, not positioned_lines.has_times(table)
        if self._is_untimed:
            self._give_nominal_times()
        self.places = self._grid_positions()
        if "Elevation" in table and "Depth" not in table:
            table["Depth"] = -table["Elevation"]
        if "QMask" not in table:
            table["QMask"] = np.zeros(len(table), np.uint32)
        if magnetometer.despike and self._is_sparse():
            self._magnetometer = msgspec.structs.replace(magnetometer, despike=False)
            self.remarks.append(
                "it is not despiked: its readings lie so far apart for their altitude that one alone can be an anomaly"
            )
        if self._is_untimed and line_splitting.is_scattered(self.places):
            self._magnetometer = msgspec.structs.replace(magnetometer, despike=False)
            self.remarks.append("its rows are not in order along lines, so only the residual's grids can be trusted")
        if self.is_anomaly:
            self._add_a_normal_field()
        self._has_field = np.isfinite(mean_of_sensors(table["MagAbsT"]))
        if missing := int(np.sum(~self._has_field)):
            self.remarks.append(f"{missing} of its {len(table)} readings have no field, and are left out")

    def _give_nominal_times(self) -> None:
        if self._settings.base or self._magnetometer.lag:
            raise InputError(f"its readings have no times, which `{'base' if self._settings.base else 'lag'}` needs")
        date = self._magnetometer.date
        if not (date or "GpsTime" in self.table or self.is_anomaly) and self._settings.normal == "igrf":
            self.remarks.append(
                f"its readings have no date, so the IGRF of {positioned_lines.ASSUMED_DATE} is taken off, and the "
                "residual is off by a constant; give `date`"
            )
        self.table["GpsTime"] = positioned_lines.nominal_times(self.table, date or positioned_lines.ASSUMED_DATE)

    def _grid_positions(self) -> Array:
        table, projection = self.table, self._work.projection
        if self._magnetometer.files and not table.constants.get("Message"):
            if positioned_lines.is_on_this_grid(table, projection):  # the client's own, with the client's datum shift
                del table["GpsLat"], table["GpsLon"]
            elif np.isfinite(offset := positioned_lines.grid_offset(table, projection)):
                self.remarks.append(
                    f"its eastings and northings lie {offset:.0f} m from where its latitudes and longitudes are in "
                    f"{projection.crs.name}, and are not used"
                )
        east, north, remarks = sensors.own_positions(table, projection, "status" in self._work.survey.judge.off)
        self.remarks += remarks
        places = east + 1j * north
        if not np.isfinite(places).any():
            raise InputError(f"no reading has a position in {projection.crs.name}")
        if (is_wild := _are_wild(places)).any():
            self.remarks.append(f"{is_wild.sum()} of its positions lie far from all others, and are not used")
        return np.where(is_wild, complex(np.nan, np.nan), places)

    def _is_sparse(self) -> bool:
        if "Altitude" not in self.table:
            return False
        step = median(np.abs(np.diff(self.places))) * self._work.projection.metres_per_unit
        return step > _SPARSE * median(self.table["Altitude"][self.table["Altitude"] > 0])

    def _add_a_normal_field(self) -> None:
        """A constant one, which `reduce` takes off again. Only its direction matters, to the dipoles."""
        given = self._settings.normal
        if not isinstance(given, NormalField):
            middle = median(self.places.real), median(self.places.imag)
            total, declination, inclination = models.angles(
                normal.igrf(*self._work.projection.to_geographic(*middle), self.table["GpsTime"][0])
            )
            given = NormalField(round(float(total)), float(declination), float(inclination))
        self._settings = msgspec.structs.replace(self._settings, normal=given)
        self.table["MagAbsT"] = self.table["MagResidual"] + given.total

    def profile(self, line: Line) -> tuple[Profile, list[str]]:
        work, table = self._work, self.table.take(line.rows)
        instants = positioned_lines.with_shared_stamps_spread(table["GpsTime"])
        places = self.places[line.rows]
        track = sensors.fresh_fixes(instants, places.real, places.imag)
        table["GpsTime"] = instants - np.timedelta64(round(self._magnetometer.lag * SECOND), "ns")
        table = table.take(self._has_field[line.rows])
        if len(table) < _FEWEST_READINGS or len(track) < _FEWEST_READINGS:
            raise InputError("it has too few readings with a field and a position")
        # The line has been cut at its gaps already, however slow its readings are.
        longest_step = max(work.survey.project.max_gap, 2.5 * median(np.diff(track["GpsTime"].view(np.int64)) / SECOND))
        frame = sensors.frame_at(track, table["GpsTime"], work.projection, longest_step)
        if np.isnan(frame["GpsE"]).all():
            raise InputError("no reading has a position")
        start, end = table["GpsTime"].view(np.int64)[[0, -1]].tolist()
        base = loading.base_between(work, start, end)
        rows = np.arange(len(table))
        profile, remarks = reduce(table, rows, frame, self._magnetometer, self._settings, base, work.projection)
        profile.readings.constants |= {IS_UNTIMED: self._is_untimed, IS_ANOMALY: self.is_anomaly, IS_TIE: line.is_tie}
        if not self._is_untimed:
            remarks += sensors.lapses(profile.readings, start, end, longest_step)
        return profile, remarks


def _are_wild(places: Array) -> Array:
    """One slip of a digit would stretch the grid over a continent."""
    known = places[np.isfinite(places)]
    distances = np.abs(places - complex(np.median(known.real), np.median(known.imag)))
    return np.asarray(distances > _FARTHEST * (np.nanquantile(distances, 0.98) or np.inf))


def _line_table(listed: list[tuple[Line, Profile]]) -> Table:
    summaries = [profile.summary for _, profile in listed]
    return Table(
        {
            "LineName": [line.name for line, _ in listed],
            "LineKind": ["tie" if line.is_tie else "line" for line, _ in listed],
            "Readings": [len(profile.readings) for _, profile in listed],
            "MagAlong": [profile.readings["MagAlong"][-1] for _, profile in listed],
            "MagNoise": [np.fmax.reduce(each["MagNoise"]) for each in summaries],
            "Altitude": [median(each["Altitude"]) for each in summaries],
            "HighAltitude": [sensors.high_altitude(profile.readings) for _, profile in listed],
            "Rejected": [int(np.sum(each["Spikes"] + each["Weak"])) for each in summaries],
        }
    )


def _write_readings(work: Work, name: str, listed: list[tuple[Line, Profile]]) -> None:
    """A line at a time, since all at once would double the memory."""
    path = work.output(products.folder_of(work) / "readings" / f"{name}.csv")
    with replacing(path) as file:
        for line, profile in listed:
            readings = as_delivered(profile.readings)
            table = Table({"LineName": np.full(len(readings), line.name, TEXT), **dict(readings.items())})
            csv_table.write(rounded(table), part := io.BytesIO())
            content = part.getvalue()
            file.write(content[content.index(b"\n") + 1 :] if file.tell() else content)


def _lines_in_words(names: list[str]) -> str:
    return f"line{'s' if len(names) > 1 else ''} {some_of(names, _MOST_NAMED)}"
