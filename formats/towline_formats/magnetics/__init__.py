"""Files of magnetometer loggers and observatories. Each format is a module with a `read` that gives a table.

Serial messages, and MagLog's `.mag` and `.gps` files that hold them, are logs: see `towline_formats.logs`.
"""

from towline_formats.magnetics import iaga2002, maglog, marine_magnetics, observatory, picks, proton_log

__all__ = ["iaga2002", "maglog", "marine_magnetics", "observatory", "picks", "proton_log"]
