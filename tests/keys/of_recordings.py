"""The keys of `[[recording]]` and `[[chain]]`."""

from keys.harness import Change
from keys.profiler_world import profiler
from keys.seismic_effects import binary_field, column, names, samples, trace_field

COPIES, SECTIONS, ACCOUNT = "recordings/*/*.sgy", "sections/sbp/*.sgy", "recordings/sbp/merge.csv"
CHAINED = {"recording.0.chain": "quiet"}


def change(key, value, effect, **before):
    before = {f"recording.0.{name}": each for name, each in before.items()}
    return Change(f"recordings.Recording.{key}", profiler, {f"recording.0.{key}": value}, before, effect)


CHANGES = [
    change("name", "chirp", names(COPIES)),
    change("files", ["a.sgy", "later.sgy"], names(COPIES)),
    change("object", "pole", trace_field(COPIES, "SourceX")),
    change("clock_offset", 2, trace_field(COPIES, "SourceY")),
    change("coordinates", "geographic", trace_field(COPIES, "SourceX")),
    change("exports", ["csv"], names("recordings/sbp/**/*.csv")),
    change("chain", "even", samples(SECTIONS), chain="quiet"),
    change("points", ["Group"], trace_field(COPIES, "GroupY")),
    change("kp", "EnergySourcePoint", column("recordings/sbp/**/*.csv", "GpsKP"), exports=["csv"]),
    change("milliseconds", "LagTimeB", trace_field(COPIES, "SourceY")),
    change("units", 2, trace_field(COPIES, "CoordinateUnits")),
    change("scalar", -1000, column(ACCOUNT, "MeanMoved")),
    change("sample_format", 1, binary_field(COPIES, "DataSampleFormat")),
    # The file cannot be read in the wrong order, so the right one is what gives a copy.
    change("byte_order", "little", names("recordings/sbp/little.sgy"), files="little.sgy", byte_order="big"),
    change("interval", 50, samples(SECTIONS), chain="quiet"),
    Change("Project.max_gap", profiler, {"project.max_gap": 10}, effect=trace_field(COPIES, "SourceX")),
    Change(
        "subbottom.Chain.name", profiler, {"chain.0.name": "old", "chain.1.name": "quiet"}, CHAINED, samples(SECTIONS)
    ),
    Change("subbottom.Chain.steps", profiler, {"chain.0.steps": [{"step": "attribute"}]}, CHAINED, samples(SECTIONS)),
]
