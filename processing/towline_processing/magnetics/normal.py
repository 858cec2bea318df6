"""The International Geomagnetic Reference Field along a track."""

from towline_processing.geodesy.igrf import igrf

__all__ = ["igrf"]
