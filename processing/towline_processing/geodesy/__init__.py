"""All geodesy: from the receivers' WGS 84 to the project's grid and back."""

from towline_processing.geodesy.ellipsoid import WGS84, moved
from towline_processing.geodesy.nav_datums import NavDatums
from towline_processing.geodesy.projection import LocalGrid, Projection, projected_crs
from towline_processing.geodesy.shifts import Helmert

__all__ = ["WGS84", "Helmert", "LocalGrid", "NavDatums", "Projection", "moved", "projected_crs"]
