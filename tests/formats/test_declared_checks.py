"""Declared messages with checksums, marks for no value, sub-typed prefixes and binary fields."""

import binascii
import struct
import zlib
from math import nan

import msgspec
import pytest

from support import nmea
from telegram_examples import bitwise_crc
from towline_formats import logs
from towline_formats.errors import InputError
from towline_formats.messages import Decoder, MessageDeclaration, Reading


def declared(**keys):
    return [msgspec.convert({"name": "Own", "fields": ["A", "B"]} | keys, MessageDeclaration)]


@pytest.fixture
def rows(write):
    """What both decoders make of some messages, which must be the same: a list of values, or None, for each."""

    def decode(messages, **keys):
        declarations, columns = declared(**keys), ("A", "B")
        decoder = Decoder(declarations, instrument="Own")
        readings = [next((each for each in decoder.decode(one) if isinstance(each, Reading)), None) for one in messages]
        live = [each and [each.values[name] for name in columns] for each in readings]
        is_binary = "byte_order" in keys
        path = write("log", (b"" if is_binary else b"\r\n").join([*messages, b""]))
        table = logs.load(path, declared=declarations, instrument="Own").tables["Own"]
        bulk = [value for row in zip(*(table[name] for name in columns), strict=True) for value in row]
        assert bulk == pytest.approx([value for row in filter(None, live) for value in row], nan_ok=True)
        return live

    return decode


# Each method's published check value, which is that of the digits 1 to 9.
@pytest.mark.parametrize(
    ("method", "check"),
    [
        ("xor", "31"),
        ("sum8", "DD"),
        ("sum8-negated", "23"),
        ("sum16", "01DD"),
        ("crc16-arc", "BB3D"),
        ("crc16-modbus", "4B37"),
        ("crc16-ccitt", "29B1"),
        ("crc16-xmodem", "31C3"),
        ("crc16-x25", "906E"),
        ("crc32", "CBF43926"),
    ],
)
def test_each_checksum(rows, method, check):
    fields = [{"name": "A", "width": 4}, {"name": "B", "width": 5}]
    messages = [f"123456789*{check}".encode(), f"123456780*{check}".encode()]
    assert rows(messages, fields=fields, checksum={"method": method, "mark": "*"}) == [[1234, 56789], None]


def test_what_a_checksum_covers_and_how_it_is_written(rows):
    def message(covered):
        return b"#W,1.5,2;%d" % sum(covered)

    messages = [message(b"#W,1.5,2"), message(b"W,1.5,2"), message(b"W,1.5,2;")]
    checksum = {"method": "sum16", "mark": ";", "written": "decimal"}
    for place, keys in enumerate([{}, {"skip": 1}, {"skip": 1, "covers_mark": True}]):
        found = rows(messages, prefix="#W", checksum=checksum | keys)
        assert [each is not None for each in found] == [each == place for each in range(3)]


def test_marks_for_no_value_are_empty_and_no_loss(rows, write):
    fields = [{"name": "A", "scale": 10, "missing": 99.9}, {"name": "B", "optional": True}]
    found = rows([b"W,99.9,99.9", b"W,-999,ERR", b"W,9.99"], prefix="W", fields=fields, missing=[-999, "ERR"])
    assert [value for row in found for value in row] == pytest.approx([nan, 99.9, nan, nan, 99.9, nan], nan_ok=True)
    assert logs.load(write("log", "W,1,ERR\n"), declared=declared(prefix="W", missing="ERR")).warnings == []


def test_a_sub_typed_prefix_takes_only_its_own_type(rows):
    sentences = [nmea("PXYZ,UVH,1.5,2").encode(), b"$PXYZ,UVH,3,4"]
    assert rows(sentences, prefix="$PXYZ,UVH") == [[1.5, 2], [3, 4]]
    (other,) = Decoder(declared(prefix="$PXYZ,UVH")).decode(nmea("PXYZ,ABC,1.5,2").encode())
    assert "A" not in other.values


@pytest.mark.parametrize(("byte_order", "mark"), [("little", "<"), ("big", ">")])
def test_binary_fields(rows, byte_order, mark):
    def frame(a, b, flip=0):
        body = b"\xa5\x5a" + struct.pack(f"{mark}hxf", a, b)
        return body + struct.pack(f"{mark}H", binascii.crc_hqx(body, 0xFFFF) ^ flip)

    fields = [{"name": "A", "type": "i16", "scale": 0.01, "missing": -32768}, {"type": "skip", "width": 1}]
    keys = {"prefix": r"\xA5\x5A", "fields": [*fields, {"name": "B", "type": "f32"}], "byte_order": byte_order}
    found = rows(
        [frame(-250, 1.5), frame(1, 1, flip=1), frame(-32768, 2), frame(2570, 3)], checksum="crc16-ccitt", **keys
    )
    assert found[:2] == [[-2.5, 1.5], None]
    assert [*found[2], *found[3]] == pytest.approx([nan, 2, 25.7, 3], nan_ok=True)


@pytest.mark.parametrize(
    ("method", "check"),
    [("crc16-modbus", lambda body: struct.pack("<H", bitwise_crc(body, 0xA001, 0xFFFF))),
     ("crc32", lambda body: struct.pack("<I", zlib.crc32(body)))],
)  # fmt: skip
def test_a_checksum_in_the_other_byte_order(rows, method, check):
    body = b"\x01\x03" + struct.pack(">HI", 513, 70_000)
    fields = [{"name": "A", "type": "u16"}, {"name": "B", "type": "u32"}]
    keys = {"prefix": r"\x01\x03", "fields": fields, "byte_order": "big"}
    assert rows([body + check(body)], checksum={"method": method, "byte_order": "little"}, **keys) == [[513, 70_000]]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"fields": [{"name": "A", "type": "u8"}]}, "prefix"),
        ({"prefix": "X", "fields": [{"name": "A", "type": "u8"}, "B"]}, "binary"),
    ],
)
def test_a_binary_declaration_that_cannot_work(keys, cause):
    with pytest.raises(InputError, match=cause):
        Decoder(declared(**keys))
