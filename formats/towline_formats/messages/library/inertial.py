"""The binary telegrams of inertial systems. The signs are those of `motion`."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from towline_formats.elementwise import NAN, Values, floor, unless, where
from towline_formats.messages.checksums import METHODS
from towline_formats.messages.fields import Number
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Row
from towline_formats.messages.library.attitude import NEEDS_ALIGNMENT, ixblue_aligning, west_negative
from towline_formats.messages.nmea import YEAR_1981, position_unless
from towline_formats.messages.quirks import Verdict
from towline_formats.messages.status import not_measured_if
from towline_formats.messages.telegrams import Memory, Protocol, Telegram, Unpack
from towline_formats.times import day_number

_DAY = 86_400
_POSITION = (Number("GpsLat", -90, 90), Number("GpsLon", -180, 180))
_ANGLES = (Number("MotionRoll", -180, 180), Number("MotionPitch", -90, 90), Number("GpsHeading", 0, 360))
_VELOCITY = (Number("Vnorth"), Number("Veast"), Number("Vup", scale=-1))
_RATES = tuple(map(Number, ("RollRate", "PitchRate", "YawRate")))
_OF_POSITION = ("GpsHgtEllipsoid", "Vnorth", "Veast", "Vup")


def _bit(status: Values, number: int) -> Values:
    return floor(status / 2**number) % 2 == 1


def _void(invalid: Values, row: Row, *columns: str) -> Row:
    return {name: unless(invalid, row[name]) for name in columns}


def _utc(seconds: Values, fraction: Values) -> Row:
    """A unit that has not yet had the time counts from 1970."""
    seconds = unless(seconds < YEAR_1981 * _DAY, seconds)
    return {"_day": floor(seconds / _DAY), "_seconds": seconds % _DAY + fraction}


def _km_size(head: bytes) -> int:
    size = int.from_bytes(head[4:6], "little")
    return size if 120 <= size <= 1024 else 0


def _km_numbers(frame: bytes, _: Memory) -> Sequence[float]:
    delayed = struct.unpack_from("<IIf", frame, 120) if len(frame) >= 132 else (NAN,) * 3
    return struct.unpack_from("<IIIdd21f", frame, 8) + delayed


def _km_binary(row: Row) -> Row:
    status = row["MotionStatus"]
    no_delayed_heave = _bit(status, 5) | (row["_delayed"] == 0)
    row = row | {"DelayedHeaveTime": row["_delayed"] + row["_delayed_fraction"]}
    return {
        **_utc(row["_utc"], row["_fraction"]),
        **position_unless(_bit(status, 0), row),
        **_void(_bit(status, 0), row, *_OF_POSITION),
        **_void(_bit(status, 1), row, "MotionRoll", "MotionPitch", "RollRate", "PitchRate"),
        **_void(_bit(status, 2), row, "GpsHeading", "YawRate"),
        **_void(_bit(status, 3), row, "MotionHeave"),
        **_void(_bit(status, 4), row, "AccelNorth", "AccelEast", "AccelDown"),
        **_void(no_delayed_heave, row, "DelayedHeave", "DelayedHeaveTime"),
    }


_KM_ERRORS = ("GpsErrLat", "GpsErrLon", "GpsErrAlt", "RollErr", "PitchErr", "HeadingErr", "HeaveErr")

KM_BINARY = Telegram(
    "KMB",
    Protocol((b"#KMB",), 6, _km_size),
    _km_numbers,
    *(Number("_utc"), Number("_fraction", 0, 1, scale=1e-9, essential=True), Number("MotionStatus")),
    *(*_POSITION, Number("GpsHgtEllipsoid"), *_ANGLES, Number("MotionHeave", scale=-1), *_RATES, *_VELOCITY),
    *(Number(name, missing=(-1,)) for name in _KM_ERRORS),
    *map(Number, ("AccelNorth", "AccelEast", "AccelDown")),
    *(Number("_delayed"), Number("_delayed_fraction", scale=1e-9), Number("DelayedHeave", scale=-1)),
    derive=_km_binary,
    about="Kongsberg KM Binary",
)

_SEAPATH_SIZES = {0x55: 52, 0x51: 44}
_SEAPATH = Protocol(
    (b"\xaa\x55", b"\xaa\x51"),
    2,
    lambda head: _SEAPATH_SIZES[head[1]],
    lambda frame: METHODS["crc16-x25"].of(frame[2:-2]) == int.from_bytes(frame[-2:], "little"),
)


def _seapath_numbers(frame: bytes, _: Memory) -> Sequence[float]:
    delayed = struct.unpack_from(">iHh", frame, 40) if frame[1] == 0x55 else (NAN,) * 3
    return struct.unpack_from(">iH3i6hH3h", frame, 2) + delayed + struct.unpack(">H", frame[-4:-2])


def _seapath(row: Row) -> Row:
    status = row["MotionStatus"]
    row = row | {"DelayedHeaveTime": row["_delayed"] + row["_delayed_fraction"]}
    return {
        **_utc(row["_utc"], row["_fraction"]),
        **position_unless(_bit(status, 1), row),
        **_void(_bit(status, 1), row, *_OF_POSITION),
        **_void(_bit(status, 3), row, "MotionHeave"),
        **_void(_bit(status, 5), row, "MotionRoll", "MotionPitch", "RollRate", "PitchRate"),
        **_void(_bit(status, 7), row, "GpsHeading", "YawRate"),
        **_void(_bit(status, 8) | (row["_delayed"] == 0), row, "DelayedHeave", "DelayedHeaveTime"),
    }


SEAPATH_BINARY = Telegram(
    "SeapathBinary",
    _SEAPATH,
    _seapath_numbers,
    *(Number("_utc"), Number("_fraction", 0, 1, scale=1e-4, essential=True)),
    *(Number("GpsLat", -90, 90, scale=90 / 2**30), Number("GpsLon", scale=90 / 2**30)),
    *(Number("GpsHgtEllipsoid", scale=0.01), Number("MotionHeave", scale=-0.01)),
    *(Number("Vnorth", scale=0.01), Number("Veast", scale=0.01), Number("Vup", scale=-0.01)),
    *(Number(field.columns[0], scale=90 / 2**14) for field in (*_ANGLES, *_RATES)),
    *(Number("_delayed"), Number("_delayed_fraction", scale=1e-4), Number("DelayedHeave", scale=-0.01)),
    Number("MotionStatus"),
    derive=_seapath,
    about="Seapath binary formats 26 and 23",
)


def _posmv_holds(frame: bytes) -> bool:
    return frame.endswith(b"$#") and sum(struct.unpack(f"<{len(frame) // 2}H", frame)) % 65_536 == 0


def _posmv_size(head: bytes) -> int:
    size = int.from_bytes(head[6:8], "little") + 8
    return 0 if size % 2 or size < 12 else size


_POSMV = Protocol((b"$GRP", b"$MSG"), 8, _posmv_size, _posmv_holds)
_GPS_TIME, _UTC = 1, 2
_WEEK = 7 * _DAY
_GPS_EPOCH = 3657 * _DAY


def _posmv_times(frame: bytes, memory: Memory) -> tuple[float, float, float]:
    """The seconds of the week as sent; and the UTC day and time of day, as far as group 3 has made them known."""
    first, second, _, types = struct.unpack_from("<dddB", frame, 8)
    by_type = {types >> 4: second, types & 15: first}
    utc = by_type.get(_UTC, by_type.get(_GPS_TIME, NAN) - memory.get("leap seconds", NAN))
    # The week may have ended since group 3 told it.
    told = memory.get("told at", NAN)
    since_1970 = told + (utc - (told - _GPS_EPOCH) + _WEEK / 2) % _WEEK - _WEEK / 2
    return first, since_1970 // _DAY, utc % _DAY


def _posmv_group(number: int, form: str) -> Unpack:
    def numbers(frame: bytes, memory: Memory) -> Sequence[float] | None:
        if frame[:6] != b"$GRP" + number.to_bytes(2, "little"):
            return None
        return _posmv_times(frame, memory) + struct.unpack_from(form, frame, 34)

    return numbers


def _posmv_gnss(frame: bytes, memory: Memory) -> Sequence[float] | None:
    if frame[:6] != b"$GRP\x03\0":
        return None
    satellites, channels = struct.unpack_from("<BH", frame, 35)
    week, leap_seconds = struct.unpack_from("<Id", frame, 52 + channels)
    first, types = struct.unpack_from("<d", frame, 8)[0], frame[32]
    if 0 < week < 10_000 and 0 <= leap_seconds < 100:
        memory["leap seconds"] = leap_seconds
        if types & 15 in (_GPS_TIME, _UTC):
            # In its first seconds, a GPS week is still the old one in UTC.
            of_week = (first + (leap_seconds if types & 15 == _UTC else 0)) % _WEEK - leap_seconds
            memory["told at"] = _GPS_EPOCH + week * _WEEK + of_week
    return (*_posmv_times(frame, memory), satellites, week, leap_seconds)


def _posmv(name: str, about: str, unpack: Unpack, *fields: Number, **options: Any) -> Telegram:
    times = Number("WeekSeconds"), Number("_day"), Number("_seconds")
    return Telegram(name, _POSMV, unpack, *times, *fields, about=f"Applanix POS MV {about}", **options)


def _posmv_solution(row: Row) -> Row:
    """Status 0 is full navigation, 1 fine alignment, 2 to 7 the stages before that, and 8 no solution."""
    status = row["MotionStatus"]
    is_aligning, is_void = status > 1, status >= 8
    return {
        **position_unless(is_void, row),
        **_void(is_void, row, *_OF_POSITION, "MotionRoll", "MotionPitch", "GpsHeading", "GpsCourseT", "GpsSpeed"),
        **not_measured_if(is_aligning & (status < 8)),
        "InsAligning": where(is_aligning, 1.0, 0.0),
    }


_BODY_MOTION = (*_RATES, *map(Number, ("AccelForward", "AccelStarboard", "AccelDown")))

POSMV = (
    _posmv(
        "POSMV1",
        "group 1: the vessel's position and attitude",
        _posmv_group(1, "<3d3f3d8x8fB"),
        *(*_POSITION, Number("GpsHgtEllipsoid"), *_VELOCITY, *_ANGLES),
        *(Number("GpsCourseT", 0, 360), Number("GpsSpeed", scale=3.6), *_BODY_MOTION, Number("MotionStatus")),
        derive=_posmv_solution,
        quirks=replace(NEEDS_ALIGNMENT, verdict=Verdict("InsAligning", 1, ("POSMV102",))),
    ),
    _posmv(
        "POSMV102",
        "group 102: position, attitude and heave of sensor 1",
        _posmv_group(102, "<3d12x3d8x7f"),
        *(*_POSITION, Number("GpsHgtEllipsoid"), *_ANGLES, Number("MotionHeave", scale=-1), *_BODY_MOTION),
        derive=lambda row: position_unless(False, row),
        quirks=NEEDS_ALIGNMENT,
    ),
    _posmv(
        "POSMV111",
        "group 111: delayed and real-time heave, both at `HeaveSeconds`",
        _posmv_group(111, "<2fI2fd"),
        *(Number("DelayedHeave", scale=-1), Number("DelayedHeaveErr"), Number("MotionStatus")),
        *(Number("RealTimeHeave", scale=-1), Number("HeaveErr"), Number("HeaveSeconds")),
    ),
    _posmv(
        "POSMV3",
        "group 3: the GPS week, which gives the other groups a date",
        _posmv_gnss,
        *map(Number, ("GpsSatNum", "GpsWeek", "LeapSeconds")),
    ),
)

# By version: where the frame's size stands. The time and the counter follow it, and then the blocks.
_STDBIN_SIZE_AT = {2: 11, 3: 15, 4: 17, 5: 17}
_STDBIN_BLOCKS = tuple(struct.Struct(f">{form}") for form in ("3f", "3f", "4x3f", "If", "3f", "12x", "12x", "ddBf"))
_STDBIN_BLOCKS += tuple(struct.Struct(f">{form}") for form in ("2f4xf", "3f", "12x", "8x", "8x", "BBH", "8x", "2I8x"))
_UNSET_YEAR = 2006  # a unit that has not been given the time counts from its first day


def _stdbin_size(head: bytes) -> int:
    at = _STDBIN_SIZE_AT.get(head[2])
    return int.from_bytes(head[at : at + 2], "big") if at else 0


def _stdbin_numbers(frame: bytes, _: Memory) -> Sequence[float]:
    position = _STDBIN_SIZE_AT[frame[2]] + 2
    numbers: list[float] = [*struct.unpack_from(">II", frame, position)]
    position, mask = position + 8, int.from_bytes(frame[3:7], "big")
    for bit, block in enumerate(_STDBIN_BLOCKS):
        if mask >> bit & 1:
            numbers += block.unpack_from(frame, position)
            position += block.size
        else:
            numbers += [NAN] * len(block.unpack(bytes(block.size)))
    return numbers


def _stdbin(row: Row) -> Row:
    height, on_ellipsoid = row["_height"], row["_datum"] == 1
    heights = {"GpsAltSea": unless(on_ellipsoid, height), "GpsHgtEllipsoid": unless(row["_datum"] != 1, height)}
    day = day_number(row["_year"], row["_month"], row["_day_of_month"])
    has_time = (row["_year"] > _UNSET_YEAR) & (row["InsTime"] < _DAY + 1)
    time = {"_day": where(has_time, day, NAN), "_seconds": where(has_time, row["InsTime"], NAN)}
    aligning = ixblue_aligning(row["AlgorithmStatusLow"])
    return west_negative(row) | heights | time | {"InsAligning": aligning} | not_measured_if(aligning == 1)


STDBIN = Telegram(
    "STDBIN",
    Protocol((b"IX",), 19, _stdbin_size, lambda frame: sum(frame[:-4]) == int.from_bytes(frame[-4:], "big")),
    _stdbin_numbers,
    *(Number("InsTime", scale=1e-4), Number("FrameCount")),
    *(Number("GpsHeading", 0, 360), Number("MotionRoll", -180, 180), Number("MotionPitch", -90, 90, scale=-1)),
    *map(Number, ("HeadingErr", "RollErr", "PitchErr", "MotionHeave", "MotionSurge")),
    *(Number("MotionSway", scale=-1), Number("HeaveSeconds", scale=1e-4), Number("DelayedHeave")),
    *(Number("YawRate"), Number("RollRate"), Number("PitchRate", scale=-1)),
    *(Number("GpsLat", -90, 90), Number("GpsLon", -180, 360), Number("_datum"), Number("_height")),
    *map(Number, ("GpsErrLat", "GpsErrLon", "GpsErrAlt", "Vnorth", "Veast", "Vup")),
    *map(Number, ("_day_of_month", "_month", "_year", "AlgorithmStatusLow", "AlgorithmStatusHigh")),
    derive=_stdbin,
    quirks=NEEDS_ALIGNMENT,
    about="iXblue STDBIN, versions 2 to 5",
)

ENTRIES = (
    *(KM_BINARY, SEAPATH_BINARY, *POSMV, STDBIN),
    Instrument("km-binary", "Kongsberg Seapath or MRU, in KM Binary", (KM_BINARY,), 115_200, 1),
    Instrument("seapath-binary", "Kongsberg Seapath, in binary format 26 or 23", (SEAPATH_BINARY,), 115_200, 1),
    Instrument("posmv", "Applanix POS MV groups, usually on UDP port 5602", POSMV, 115_200, 1),
    Instrument("stdbin", "iXblue inertial system, in STDBIN", (STDBIN,), 115_200, 1),
)
