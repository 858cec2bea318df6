"""Units that instruments and files use. Lengths are in metres and speeds in m/s, unless the name says otherwise."""

FOOT = 0.3048
FATHOM = 1.8288
NAUTICAL_MILE = 1852.0

KNOT = NAUTICAL_MILE / 3600
MPH = 0.44704
KMH = 1 / 3.6

# `GpsSpeed` is in km/h.
KNOT_IN_KMH = 1.852
METRE_PER_SECOND_IN_KMH = 3.6
