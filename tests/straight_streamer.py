"""A short seismic line without any noise: due north on the central meridian at 2 m/s, with a shot every 3 s."""

from collections import defaultdict

import numpy as np

from bridge import EAST, NORTH, SCALE, START, clock, fix, text_of
from direct_work import DirectWork
from support import nmea
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.stage import place_and_merge

DISTANCES = np.arange(50.0, 401, 50)
BIRDS = [50.0, 200.0, 400.0]
SHOTS = np.arange(300, 360, 3)
SPEED = 2 / SCALE


class StraightStreamer:
    def __init__(self, folder):
        self.stream_settings = defaultdict(str)
        self.folder, self.path, self.warnings = folder, folder / "survey.toml", ""
        self.log("gps", lambda at: f"{fix(at)}\n{text_of(at)} {nmea('HEHDT,0.0,T')}")
        self._write("lines.txt", ["2026/03/01\tA\t10:04:58\t10:06:00"])
        self._write(
            "shots.log",
            (
                f"FFID,{n}, SHOTID,{n}, 01/03/2026 {text_of(at)[11:23]} UTC,VESSEL_X,1, VESSEL_Y,1, VESSEL_FIX,{n}.0, "
                f"VESSEL_HDG,{clock(at)},"
                for n, at in enumerate(SHOTS.tolist(), 1)
            ),
        )

    def _write(self, name, rows):
        (self.folder / name).write_text("".join(f"{row}\n" for row in rows))

    def log(self, stream, instrument):
        """The instrument gives its text at each second, or None."""
        self._write(f"{stream}.log", (f"{text_of(at)} {text}" for at in range(420) if (text := instrument(at))))

    def solve(self, streamer="", source="", birds=None, headings=(0, 0, 0), more="", crs="EPSG:32631"):
        """The arguments are settings. Every log beside the shots' is a stream."""
        streams = (path.stem for path in self.folder.glob("*.log") if path.stem != "shots")
        text = "".join(
            f'[[stream]]\nname = "{name}"\nfiles = "{name}.log"\n{self.stream_settings[name]}\n' for name in streams
        )
        text += f'[project]\ncrs = "{crs}"\nlines = "lines.txt"\n[vessel]\nposition = "gps"\nheading = "gps"\n'
        text += f'[streamer]\nchannels = {DISTANCES.tolist()}\nrecorder_log = "shots.log"\n{streamer}\n'
        text += f"[streamer.source]\n{source}\n"
        if birds is not None:
            cells = ",".join(str(each % 360) for each in headings)
            self._write("birds.csv", ["Fix,H1,H2,H3", *(f"{n + 1},{cells}" for n in range(len(SHOTS)))])
            text += f'[streamer.birds]\ndistances = {BIRDS}\nfiles = "birds.csv"\n{birds}\n'
            text += 'map = { columns = { Fix = "Fix", BirdHeading = "H*" } }\n'
        self.path.write_text(text + more)
        work = DirectWork(self.path)
        inputs = LineInputs(work, work.lines[0])
        spread = place_and_merge(inputs, work.folder).spread
        self.warnings = " ".join(inputs.warnings)
        return spread

    @staticmethod
    def places(table, prefix):
        return table[f"{prefix}GpsE"] + 1j * table[f"{prefix}GpsN"]

    def from_the_ship(self, table, prefix):
        """Metres to starboard + 1j forward."""
        ship = EAST + 1j * (NORTH + 2 * (table["GpsTime"].view(np.int64) - START) / 1e9)
        return (self.places(table, prefix).T - ship).T / SCALE
