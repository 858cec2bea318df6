"""How logs are read, and how messages are declared."""

from keys.harness import Change
from keys.ship_worlds import gauged, oddly_logged, rolling, tilted_by_antennas

_LEVEL = "message.Gauge.fields.Level"
_FIXED_WIDTH = {
    "message.Gauge.prefix": "GW",
    "message.Gauge.fields": [{"name": "Level", "width": 3}, {"name": "Status", "width": 2}],
}
_TWO_ALIKE = {
    "message": [
        {"name": "Gauge", "prefix": "GA", "fields": ["Level", "Status"]},
        {"name": "Other", "prefix": "GA", "fields": ["Status", "Level"]},
    ]
}


def _gyro(key, value, log, **before):
    """The gyro has that one of the odd logs."""
    before = {f"stream.gyro.{name}": each for name, each in (before | {"files": f"odd/{log}.txt"}).items()}
    return Change(f"Stream.{key}", oddly_logged, {f"stream.gyro.{key}": value}, before)


CHANGES = [
    # The name is also the folder of the logs.
    Change("Stream.name", oddly_logged, {"stream.gyro.name": "spare", "vessel.heading": "spare"}),
    Change("Stream.files", oddly_logged, {"stream.gyro.files": "logs/spare/*"}),
    Change(
        "Stream.messages", oddly_logged, {"stream.gps.messages": ["RMC"]}, {"stream.gps.files": "odd/two-messages.txt"}
    ),
    Change("Stream.latency", oddly_logged, {"stream.gyro.latency": 0.5}),
    Change("Stream.heave", rolling, {"stream.mru.heave": "down"}, {"stream.mru.heave": "up"}),
    _gyro("select", {"Talker": "IN"}, "two-talkers", select={"Talker": "HE"}),
    _gyro("device", "gyro_2", "two-devices", device="gyro_1"),
    _gyro("stamp", "%d/%m/%Y,%H:%M:%S.%f", "either-date", stamp="%m/%d/%Y,%H:%M:%S.%f"),
    _gyro("date", "2026-03-01", "no-date", date="2026-02-28"),
    _gyro("utc_offset", 2, "local-time"),
    _gyro("checksums", False, "checksums"),
    Change("Stream.roll", tilted_by_antennas, {"stream.mru.roll": "port-down"}),
    Change("Stream.pitch", tilted_by_antennas, {"stream.mru.pitch": "bow-down"}),
    Change("Stream.instrument", gauged, {"stream.gauge.instrument": "Other"}, _TWO_ALIKE),
    Change("MessageDeclaration.missing", gauged, {"message.Gauge.missing": 130}),
    Change("FieldDeclaration.missing", gauged, {f"{_LEVEL}.missing": 130}),
    Change("MessageDeclaration.name", gauged, {"message.Gauge.name": "Tank"}),
    Change("MessageDeclaration.fields", gauged, {"message.Gauge.fields": ["Status", "Level"]}),
    Change("MessageDeclaration.prefix", gauged, {"message.Gauge.prefix": "GB"}),
    Change("MessageDeclaration.suffix", gauged, {"message.Gauge.suffix": ";"}),
    Change("MessageDeclaration.delimiter", gauged, {"message.Gauge.delimiter": "/"}),
    Change("FieldDeclaration.name", gauged, {"message.Gauge.fields.Status.name": "-"}),
    Change("FieldDeclaration.type", gauged, {f"{_LEVEL}.type": "hex"}),
    Change(
        "FieldDeclaration.width", gauged, {f"{_LEVEL}.width": 4, "message.Gauge.fields.Status.width": 1}, _FIXED_WIDTH
    ),
    Change("FieldDeclaration.before", gauged, {f"{_LEVEL}.before": "/", "message.Gauge.fields.Status.before": "/"}),
    Change("FieldDeclaration.unit", gauged, {f"{_LEVEL}.unit": "cm"}),
    Change("FieldDeclaration.scale", gauged, {f"{_LEVEL}.scale": 0.01}),
    Change("FieldDeclaration.offset", gauged, {f"{_LEVEL}.offset": -100}),
    Change("FieldDeclaration.min", gauged, {f"{_LEVEL}.min": 130}),
    Change("FieldDeclaration.max", gauged, {f"{_LEVEL}.max": 250}),
    Change("FieldDeclaration.interpolation", gauged, {f"{_LEVEL}.interpolation": "step"}),
]

# These decide which messages are rejected, and are tried on both decoders.
_DECLARED = "formats/test_declared_checks.py::"
ELSEWHERE = {
    "MessageDeclaration.checksum": _DECLARED + "test_each_checksum",
    "MessageDeclaration.byte_order": _DECLARED + "test_binary_fields",
    "FieldDeclaration.optional": _DECLARED + "test_marks_for_no_value_are_empty_and_no_loss",
    "ChecksumDeclaration.method": _DECLARED + "test_each_checksum",
    "ChecksumDeclaration.byte_order": _DECLARED + "test_a_checksum_in_the_other_byte_order",
    **{
        f"ChecksumDeclaration.{key}": _DECLARED + "test_what_a_checksum_covers_and_how_it_is_written"
        for key in ("skip", "mark", "covers_mark", "written")
    },
}
