"""All geodesy: from the receivers' WGS 84 to the project's grid and back."""

from towline_processing.geodesy.ellipsoid import WGS84 as WGS84
from towline_processing.geodesy.ellipsoid import moved as moved
from towline_processing.geodesy.nav_datums import NavDatums
from towline_processing.geodesy.projection import LocalGrid, Projection
from towline_processing.geodesy.projection import projected_crs as projected_crs
from towline_processing.geodesy.shifts import Helmert

__all__ = ["Helmert", "LocalGrid", "NavDatums", "Projection"]
