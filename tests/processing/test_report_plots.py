import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from support import at, ns
from towline_formats.maps import Grid, Placement
from towline_processing.report.strip_chart import Panel, Series, draw
from towline_processing.report.svg import colour
from towline_processing.report.track_map import track_map

BLUE = colour(0)
START, END = "2026-03-01T10:00", "2026-03-01T11:00"


def chart(seconds, values, flagged=(), name="fish", downwards=False):
    instants = at(START) + (np.asarray(seconds) * 1e9).astype("timedelta64[ns]")
    series = Series(0, instants, np.asarray(values, float), np.isin(np.arange(len(values)), flagged))
    return ElementTree.fromstring(draw([Panel("Depth (m)", [series], downwards)], [name], ns(START), ns(END)))


def strokes(root, stroke=BLUE):
    (path,) = (
        each.get("d") for each in root.iter() if each.get("stroke") == stroke and "stroke-width" not in each.attrib
    )
    return [np.array(each.split(), float).reshape(-1, 2) for each in re.findall(r"M([-\d ]+)", path)]


def labels(root):
    return {each.text: (float(each.get("x")), float(each.get("y"))) for each in root.iter() if each.text}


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


def test_the_map_puts_tracks_and_layers_where_its_axes_say():
    chart = np.zeros((2, 2, 3))
    chart[0, 1] = 255, 0, 0  # the north-east cell: 500000 to 500200, and 6000400 to 6000600
    layers = {
        "chart": [Grid(chart, Placement(200, 0, 0, -200, 499_900, 6_000_500))],
        "seabed": [Grid(np.array([[20.0, 31.0, 99.0]]), Placement(1500, 0, 0, -100, 499_250, 6_000_000))],
    }
    track = [500_000, 500_000, np.nan, 500_200], [6_000_000, 6_000_400, np.nan, 6_001_000]
    root = ElementTree.fromstring(track_map([("L<1>", {"vessel": track})], [], layers).svg)
    label, (first, lone) = labels(root), strokes(root)
    assert first[:, 0].tolist() == [label["500000"][0]] * 2
    assert np.abs(first[:, 1] - [label["6000000"][1], label["6000400"][1]]).max() < 10
    assert {"L<1>", "20", "31: seabed"} <= set(label)
    image = next(each for each in root.iter() if each.tag.endswith("image"))
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(image.get("href").split(",")[1]))))
    rows, columns = np.nonzero(pixels[..., 0])
    corner = float(image.get("x")) + 2 * columns.min(), float(image.get("y")) + 2 * rows.max()
    assert np.abs(corner - first[1]).max() <= 3
    assert abs(float(image.get("x")) + 2 * columns.max() - lone[0, 0]) <= 3
