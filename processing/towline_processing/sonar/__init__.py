"""Side-scan sonar: bottom tracking, slant-range correction and the waterfall."""

from towline_processing.sonar.bottom import first_returns
from towline_processing.sonar.swath import Swath
from towline_processing.sonar.waterfall import Waterfall, ground_range, track_bottom, waterfall

__all__ = ["Swath", "Waterfall", "first_returns", "ground_range", "track_bottom", "waterfall"]
