"""The limits of SEG-Y, XTF and JSF files, in a process that has little memory."""

import os
import struct
import zlib

import numpy as np

from damage import refusals
from segy_bytes import file_of, start, trace
from sonar_files import jsf_ping, xtf_header, xtf_ping
from towline_formats import jsf, xtf

REVISION_2 = {3501: ("B", 2), 3297: ("I", 0x01020304)}
IMPORTS = "from towline_formats import jsf, matrix_file, segy, xtf\nfrom towline_formats.segy import archive"


def spread_out(path, head, packet_start, size, count):
    """A large file that takes no room on the disk: all but the start of each packet is a hole."""
    with path.open("wb") as file:
        file.write(head)
        for number in range(count):
            file.seek(len(head) + number * size)
            file.write(packet_start)
    os.truncate(path, len(head) + count * size)


def test_no_header_sizes_an_allocation_and_files_beyond_memory_go_in_parts(write, tmp_path):
    one = trace([1, 2])[:-1]
    write("texts.sgy", start(2, more={3505: ("h", 32_767)}) + one)
    write("endless.sgy", start(2, more={3505: ("h", -1)}) + one)
    write("extra.sgy", start(2, more=REVISION_2 | {3507: ("I", 60_000)}) + one)
    write("samples.sgy", start(0, more=REVISION_2 | {3269: ("I", 2**32 - 1)}) + trace([]))
    write("ragged.sgy", file_of([[1] * 65_000] + [[1]] * 3000, 0, 8))
    spread_out(tmp_path / "large.sgy", start(65_000), trace(np.zeros(65_000))[:240], 260_240, 600)
    write("huge.tmp", b"ge0mlib_Data" + struct.pack("<3Q", 2, 2**20, 2**20))
    claim = zlib.compress(struct.pack("<2I", 14, 2**32 - 8))[:-2]
    write("cut.mat", bytes(128) + struct.pack("<2I", 15, 2**32 - 1) + claim)
    ping = xtf_ping(0)
    write("packet.xtf", xtf_header() + ping[:10] + struct.pack("<I", 2**32 - 64) + ping[14:] + xtf_ping(1))
    write("count.xtf", xtf_header() + ping[:298] + struct.pack("<I", 2**32 - 1) + ping[302:] + xtf_ping(1))
    long_ping = jsf_ping(100, samples=np.ones(10**6, "<u2"))
    write("uneven.jsf", b"".join(map(jsf_ping, range(100))) + long_ping)
    spread_out(tmp_path / "large.jsf", b"", long_ping[:256], len(long_ping), 80)
    expected = {
        "segy.read('texts.sgy')": "texts.sgy: the binary header puts the first trace at byte 104858000",
        "segy.read('endless.sgy')": "endless.sgy: bytes 3505-3506 announce extended text",
        "segy.read('extra.sgy')": "extra.sgy: bytes 3507-3510 give 60000 extra headers a trace, and the limit is 255",
        "segy.read('samples.sgy')": "accepted",
        "segy.read('ragged.sgy')": "ragged.sgy: trace 0 has 65000 samples",
        "segy.read('large.sgy')": "large.sgy: its samples take 148 MB, which memory cannot hold; read it in blocks",
        "segy.read_headers('large.sgy'), next(segy.scan('large.sgy').blocks())": "accepted",
        "matrix_file.read('huge.tmp')": "huge.tmp: byte 20: its size is given as 1048576 by 1048576",
        "archive.read('cut.mat')": "cut.mat: is damaged",
        "xtf.read('packet.xtf').samples(0), xtf.read('count.xtf').samples(0)": "accepted",
        "jsf.read('uneven.jsf').samples(0)": "uneven.jsf: its pings differ too much in length",
        "jsf.read('large.jsf').samples(0)": "large.jsf: memory cannot hold 152 MB of it",
        "jsf.read('large.jsf').samples(0, slice(5))": "accepted",
    }
    found = refusals(IMPORTS, expected, tmp_path, megabytes=120)
    assert [text[: len(wanted)] for text, wanted in zip(found, expected.values(), strict=True)] == [*expected.values()]
    assert jsf.read(tmp_path / "uneven.jsf").samples(0, slice(100)).shape == (100, 20)
    assert [xtf.Xtf(tmp_path / f"{name}.xtf").counts for name in ("packet", "count")] == [{0: 1}] * 2
