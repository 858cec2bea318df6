"""Side-scan sonar in XTF and JSF files: bottom tracking, slant-range correction and the waterfall."""

from towline_processing.recordings.sonar_files import change_units, find, read
from towline_processing.sonar.bottom import bottom_track, first_returns, track_bottom
from towline_processing.sonar.swath import Swath
from towline_processing.sonar.waterfalls import Waterfall, ground_range, waterfall

__all__ = [
    "Swath",
    "Waterfall",
    "bottom_track",
    "change_units",
    "find",
    "first_returns",
    "ground_range",
    "read",
    "track_bottom",
    "waterfall",
]
