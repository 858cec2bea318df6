"""A simulated seismic line's results against its truth."""

import numpy as np
import polars as pl

FINDINGS = {
    "not fired": [("missed", "all")],
    "not recorded": [("not logged", "recorder"), ("not logged", "SEG-Y")],
    "not in the gun log": [("not logged", "guns")],
    "doubled": [("doubled", "recorder")],
    "misnumbered": [("misnumbered", "guns")],
    "late gun": [("gun timing", "guns")],
    "low pressure": [("gun pressure", "guns")],
}


def planted_faults(folder):
    """As fault, log and shot point. Every kind is among them."""
    planted = pl.read_csv(folder / "faults.csv").select("Fault", "Fix").rows()
    assert {kind for kind, _ in planted} == set(FINDINGS)
    return {(*each, fix) for kind, fix in planted for each in FINDINGS[kind]}


def at(truth, fix):
    return truth.take(np.searchsorted(truth["Fix"], fix))


def miss(truth, table, prefix):
    truth = at(truth, table["Fix"])
    return np.hypot(*(table[prefix + name] - truth[prefix + name] for name in ("GpsE", "GpsN")))


def assert_placed(shots, channels, truth):
    assert np.percentile(miss(truth, channels, "Ch"), 95) < 2
    assert np.percentile(miss(truth, shots, "Gun"), 95) < 4
    truth = at(truth, shots["Fix"])
    assert np.ptp(truth["Feather"]) > 2
    np.testing.assert_allclose(shots["Feather"], truth["Feather"], atol=0.3)
    np.testing.assert_allclose(channels["ChDepth"], truth["ChDepth"], atol=0.4)
    np.testing.assert_allclose(channels["ChWaterDepth"], truth["ChWaterDepth"], atol=0.25)
