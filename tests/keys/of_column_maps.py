"""A column map, as that of a tide table."""

from keys.harness import Change
from keys.tide_table_world import soundings_and_tide_tables

LEVEL = "tide.map.columns.Tide"
IN_MILLIMETRES = {"Tide": {"column": "Level", "unit": "mm"}}


def of_the_map(key, value, before=None):
    return Change(f"ColumnMap.{key}", soundings_and_tide_tables, {f"tide.map.{key}": value}, before or {})


def of_the_column(key, value):
    return Change(f"MappedColumn.{key}", soundings_and_tide_tables, {f"{LEVEL}.{key}": value})


def reading(file, **keys):
    return {"tide.file": file} | {f"tide.map.{key}": value for key, value in keys.items()}


CHANGES = [
    of_the_map("columns", {"Tide": "Forecast"}),
    of_the_map("date", "Issued"),
    of_the_map("time", "Read"),
    of_the_map("time_format", "seconds", reading("plain-numbers.csv", time_format="hhmm")),
    of_the_map("first_day", "2026-02-28", reading("no-dates.csv", date=None, first_day="2026-03-01")),
    of_the_map("utc_offset", 1),
    of_the_map("date_order", "mdy", reading("either-order.csv", date_order="dmy")),
    of_the_map("missing", [9]),
    of_the_map("separator", ";|", reading("two-separators.csv", date=None, time=0, columns={"Tide": 2}, separator=";")),
    of_the_map("decimal", ".", reading("either-decimal.csv", decimal=",", columns=IN_MILLIMETRES)),
    of_the_map("encoding", "cp850", reading("either-code-page.csv", columns={"Tide": "Höhe"}, encoding="cp1252")),
    of_the_column("column", "Forecast"),
    of_the_column("scale", 0.5),
    of_the_column("offset", -0.3),
    of_the_column("unit", "ft"),
    of_the_column("missing", [9]),
]
