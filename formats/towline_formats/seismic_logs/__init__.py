"""Logs of seismic recorders and sources: GeoEel, GeoSense MultiTrace and GunLink 2000."""

from towline_formats.seismic_logs.reader import SeismicLog, read
from towline_formats.seismic_logs.segd_names import Renaming, rename_segd

__all__ = ["Renaming", "SeismicLog", "read", "rename_segd"]
