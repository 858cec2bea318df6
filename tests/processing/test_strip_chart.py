import re
from xml.etree import ElementTree

import numpy as np

from support import at, ns
from towline_processing.report.strip_chart import COLOURS, Panel, Series, draw

START, END = "2026-03-01T10:00", "2026-03-01T11:00"


def chart(seconds, values, flagged=(), name="fish", downwards=False):
    instants = at(START) + (np.asarray(seconds) * 1e9).astype("timedelta64[ns]")
    series = Series(0, instants, np.asarray(values, float), np.isin(np.arange(len(values)), flagged))
    return ElementTree.fromstring(draw([Panel("Depth (m)", [series], downwards)], [name], ns(START), ns(END)))


def strokes(root, colour=COLOURS[0]):
    (path,) = (each.get("d") for each in root if each.get("stroke") == colour and "stroke-width" not in each.attrib)
    return [np.array(each.split(), float).reshape(-1, 2) for each in re.findall(r"M([-\d ]+)", path)]


def labels(root):
    return {each.text: (float(each.get("x")), float(each.get("y"))) for each in root if each.text}


def test_a_lone_spike_among_many_rows_is_drawn_where_the_axes_say():
    values = np.full(36_000, 20.0)
    values[18_000] = 30
    root = chart(np.arange(36_000) / 10, values, flagged=[18_000], downwards=True)
    (points,), (tick,) = strokes(root), strokes(root, "red")
    x, y = points[points[:, 1].argmax()]
    assert len(points) < 2000
    assert x == labels(root)["10:30"][0] == tick[0, 0]
    assert abs(y - labels(root)["30"][1]) < 10 < y - labels(root)["20"][1]


def test_missing_values_and_missing_rows_break_the_curve():
    seconds = np.r_[0:1000, 2000:3600]
    values = np.where((seconds > 300) & (seconds < 400), np.nan, seconds % 7)
    assert len(strokes(chart(seconds, values))) == 3


def test_a_single_row_and_no_value_at_all():
    assert len(strokes(chart([0], [5]))) == 1
    assert strokes(chart([0, 1], [np.nan, np.nan])) == []


def test_a_name_stays_text():
    assert "</text><script>& x" in labels(chart([0, 1], [1, 2], name="</text><script>&\x01x"))
