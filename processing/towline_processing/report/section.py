"""A part of the report, as plain data. All of its text is shown as text."""

import io
import math
from base64 import b64encode
from typing import TYPE_CHECKING

import msgspec

from towline_processing.report.charts import Chart
from towline_processing.report.tracks import LineData

if TYPE_CHECKING:
    import matplotlib.figure


class Figure(msgspec.Struct, frozen=True):
    """A measurement in the report. `value` is NaN if it could not be measured, which fails any `limit`.

    A figure that `is_key` also stands in the table of all lines.
    """

    name: str
    value: float
    unit: str
    limit: float | None = None
    decimals: int = 2
    is_key: bool = False

    @property
    def amount(self) -> str:
        """The value with its unit, as the report shows it."""
        return "unknown" if math.isnan(self.value) else f"{self.value:.{self.decimals}f} {self.unit}".rstrip()

    @property
    def fails(self) -> bool:
        """Whether it is beyond its limit."""
        return self.limit is not None and not self.value <= self.limit


class Place(msgspec.Struct, frozen=True):
    """Where a row of a table lies on the grid. With a `name` it gets a symbol on the map.

    Each of its `passes` is a line's name, and where the place lies on that line's charts.
    """

    east: float
    north: float
    name: str = ""
    passes: list[tuple[str, float]] = []


class Listing(msgspec.Struct, frozen=True):
    """A table in the report. With `places`, one for each row, a row leads to the map and to the lines' charts.

    `layer` names the map layer that has the same things, so that they are not drawn twice.
    """

    titles: list[str]
    rows: list[list[str]]
    caption: str = ""
    places: list[Place] = []
    layer: str = ""


class Picture(msgspec.Struct, frozen=True):
    """One of a `png`, an `svg` and a `jpeg`. The `caption` stands under it, and should say what its colours mean."""

    caption: str
    png: bytes = b""
    svg: str = ""
    jpeg: bytes = b""

    @property
    def url(self) -> str:
        """The picture as a data URL."""
        if self.svg:
            kind, content = "svg+xml", self.svg.encode()
        else:
            kind, content = ("jpeg", self.jpeg) if self.jpeg else ("png", self.png)
        return f"data:image/{kind};base64,{b64encode(content).decode()}"

    @classmethod
    def of(cls, figure: "matplotlib.figure.Figure", caption: str) -> "Picture":
        """A figure nine inches wide fills the page."""
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=110, pil_kwargs={"compress_level": 2})
        return cls(caption, buffer.getvalue())


class Section(msgspec.Struct, frozen=True):
    """A figure beyond its limit fails the line, and so does each of the `lacks`, which say what data are missing.

    A line's step gives sections of that line. Any other step can say with `of_line` that a section belongs to one.
    """

    title: str
    text: str = ""
    figures: list[Figure] = []
    listings: list[Listing] = []
    pictures: list[Picture] = []
    lacks: list[str] = []
    charts: list[Chart] = []
    of_line: LineData | None = None
