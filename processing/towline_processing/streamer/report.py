"""The streamer's section of a line's report."""

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.report.section import Figure, Listing, Picture, Section
from towline_processing.streamer.findings import Fault
from towline_processing.streamer.settings import Limits
from towline_processing.streamer.traverse import Geometry

_MOST_ROWS = 40


def section(
    geometry: Geometry,
    findings: Table,
    limits: Limits,
    err95: float | None,
    lacking_traces: int | None,
    pictures: list[Picture],
) -> Section:
    shots = geometry.shots

    def shot_points(*faults: Fault) -> Array:
        fixes = findings["Fix"][np.isin(findings["Fault"].tolist(), faults)]
        return np.unique(fixes[np.isfinite(fixes)])

    bad = shot_points(*Fault)
    figures = [
        Figure("shots", len(np.unique(shots["Fix"])), "", decimals=0, is_key=True),
        Figure("missed shots", len(shot_points(Fault.MISSED)), "", decimals=0, is_key=True),
        Figure("shots that a log lacks", len(shot_points(Fault.NOT_LOGGED)), "", decimals=0),
        Figure("doubled shots", len(shot_points(Fault.DOUBLED)), "", decimals=0),
        Figure("misnumbered shots", len(shot_points(Fault.MISNUMBERED)), "", decimals=0),
        Figure("shots with any fault", 100 * len(bad) / len(np.union1d(bad, shots["Fix"])), "%", limits.bad_shots),
        Figure("shot spacing, median", _percentile(shots["ShotSpacing"], 50), "m"),
        Figure("near offset, median", _percentile(shots["NearOffset"], 50), "m"),
        Figure("feather, most", _percentile(np.abs(shots["Feather"]), 100), "°", limits.feather, is_key=True),
        Figure("channels: Err95, median", _percentile(geometry.channels["Err95"], 50), "m"),
        Figure("channels: Err95, most", _percentile(geometry.channels["Err95"], 100), "m", err95),
        Figure("source: Err95, most", _percentile(shots["GunErr95"], 100), "m"),
    ]
    if shots["BuoyUsed"].any():
        figures.append(Figure("misclosure on the tail buoy, 95 %", _percentile(shots["BuoyMisclosure"], 95), "m"))
        figures.append(Figure("stretch to the tail buoy", 100 * geometry.stretch, "%"))
    if np.isfinite(geometry.turn):
        figures.append(Figure("turn of the compasses to the tail buoy", geometry.turn, "°"))
    if lacking_traces is not None:
        figures.append(Figure("SEG-Y traces without geometry", lacking_traces, "", decimals=0))
    # Faults of the count come first, so that a shallow bird cannot push them off the list.
    order = np.argsort([list(Fault).index(Fault(each)) for each in findings["Fault"].tolist()], kind="stable")
    shown = findings.take(order[:_MOST_ROWS])
    rows = [
        ["" if np.isnan(fix) else f"{fix:.0f}", fault, log, detail]
        for fix, fault, log, detail in zip(*(shown[name].tolist() for name in shown), strict=True)
    ]
    text = f"Shot points {shots['Fix'][0]:.0f} to {shots['Fix'][-1]:.0f}. "
    text += f"streamer/qc.csv has all {len(findings)} findings." if len(findings) else "Shot QC found no fault."
    listing = Listing(["Shot point", "Fault", "Log", "Detail"], rows)
    lacks = [f"{lacking_traces} SEG-Y traces have no geometry, limit 0"] if lacking_traces else []
    return Section("Streamer", text, figures, [listing], pictures, lacks)


def _percentile(values: Array, share: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, share)) if len(known) else np.nan
