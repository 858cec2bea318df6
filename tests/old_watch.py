"""The watch's database in its first format."""

# As the release without a journal wrote it.
OLD_DATABASE = """
create table alarms (id integer primary key, rule text, subject text, severity text, text text, raised text,
    acknowledged text, cleared text);
create table events (id integer primary key, utc text, comment text, line text, GpsLat real, GpsLon real, GpsE real,
    GpsN real);
create table lines (id integer primary key, name text, start text, "end" text, bearing real, reversed integer,
    logged integer);
create table entries (id integer primary key, utc text, object text, "column" text, value real);
insert into alarms values (1, 'signal', 'mag', 'warning', 'down to 60', '2026-03-01T10:00:03.500000Z', null, null);
insert into events values (1, '2026-03-01T10:00:10.000000Z', 'Буй', null, 55.9, 3.0, 500000.0, 6200020.0);
insert into lines values (1, 'L1', '2026-03-01T10:00:10.000000Z', '2026-03-01T10:00:13.000000Z', 0.0, 0, 1);
insert into entries values (1, '2026-03-01T10:00:10.000000Z', 'fish', 'CableLen', 34.0);
pragma user_version = 1;
"""
