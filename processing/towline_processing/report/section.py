"""A part of the report, as plain data. All of its text is shown as text."""

import io
import math
from base64 import b64encode
from typing import TYPE_CHECKING

import msgspec

if TYPE_CHECKING:
    import matplotlib.figure


class Figure(msgspec.Struct, frozen=True):
    """A measurement in the report. `value` is NaN if it could not be measured, which fails any `limit`."""

    name: str
    value: float
    unit: str
    limit: float | None = None
    decimals: int = 2

    @property
    def amount(self) -> str:
        """The value with its unit, as the report shows it."""
        return "unknown" if math.isnan(self.value) else f"{self.value:.{self.decimals}f} {self.unit}".rstrip()

    @property
    def fails(self) -> bool:
        """Whether it is beyond its limit."""
        return self.limit is not None and not self.value <= self.limit


class Listing(msgspec.Struct, frozen=True):
    """A table in the report."""

    titles: list[str]
    rows: list[list[str]]


class Picture(msgspec.Struct, frozen=True):
    """Either a `png` or an `svg`."""

    caption: str
    png: bytes = b""
    svg: str = ""

    @property
    def url(self) -> str:
        """The picture as a data URL."""
        kind, content = ("svg+xml", self.svg.encode()) if self.svg else ("png", self.png)
        return f"data:image/{kind};base64,{b64encode(content).decode()}"

    @classmethod
    def of(cls, figure: "matplotlib.figure.Figure", caption: str) -> "Picture":
        """A figure nine inches wide fills the page."""
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=110, pil_kwargs={"compress_level": 2})
        return cls(caption, buffer.getvalue())


class Section(msgspec.Struct, frozen=True):
    """A figure beyond its limit fails the line."""

    title: str
    text: str = ""
    figures: list[Figure] = []
    listings: list[Listing] = []
    pictures: list[Picture] = []
