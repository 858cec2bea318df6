"""Magnetometer surveys: corrections, levelling, targets and maps. `models` has the fields of simple bodies."""

from towline_processing.magnetics import models

__all__ = ["models"]
