from .bottom import bottom_track, first_returns, track_bottom
from .contacts import Contacts, place_contacts
from .coverage import Coverage, find_coverage
from .files import change_units, find, read
from .lines import Line, by_frequency, read_lines
from .mosaics import write_mosaic
from .settings import MapOptions
from .swath import Swath
from .waterfalls import Waterfall, ground_range, waterfall

__all__ = [
    "Contacts",
    "Coverage",
    "Line",
    "MapOptions",
    "Swath",
    "Waterfall",
    "bottom_track",
    "by_frequency",
    "change_units",
    "find",
    "find_coverage",
    "first_returns",
    "ground_range",
    "place_contacts",
    "read",
    "read_lines",
    "track_bottom",
    "waterfall",
    "write_mosaic",
]
