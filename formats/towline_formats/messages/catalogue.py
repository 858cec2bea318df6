"""Every layout that Towline knows. To add an instrument, add it to the `LAYOUTS` of its subject."""

import re

from towline_formats.messages import cable, magnetometers, motion, nmea, survey_systems, usbl
from towline_formats.messages.layouts import Layout

BUILT_IN: tuple[Layout, ...] = (
    *nmea.LAYOUTS,
    *motion.LAYOUTS,
    *cable.LAYOUTS,
    *usbl.LAYOUTS,
    *magnetometers.LAYOUTS,
    *survey_systems.LAYOUTS,
)


def name_key(name: str) -> str:
    """Message names compare without case or punctuation: `$PSXN,23` is PSXN23 and `g-882` is G882."""
    return re.sub(r"[\W_]", "", name).upper()
