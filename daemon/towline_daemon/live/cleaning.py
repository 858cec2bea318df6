"""The part of a stream's `[[clean]]` steps that needs no later samples: quality, limits and calibration."""

import math
from typing import Any

import numpy as np

from towline_formats.columns import Flag, describe
from towline_processing.interpolation import wrapped
from towline_processing.qc.quality import bad_columns
from towline_processing.streams.cleaning import TIME, holds
from towline_processing.survey.sections.cleaning import Clean


def unapplied_keys(step: Clean) -> list[str]:
    wanted = {"derepeat": step.derepeat, "despike": step.despike, "smooth": step.smooth > 1}
    return [key for key, is_set in wanted.items() if is_set]


class Cleaner:
    """As in processing, a column that is changed keeps its own value as `Raw`. A rejected one has no value."""

    def __init__(self, steps: list[Clean]) -> None:
        steps = [step for step in steps if step.column != TIME]
        self._checked = [step.column for step in steps if step.quality or step.has_limits]
        self._limits = {step.column: (step.min, step.max) for step in steps if step.has_limits}
        self._calibrations = {step.column: step for step in steps if (step.scale, step.bias) != (1, 0)}

    def __call__(self, values: dict[str, Any]) -> None:
        if any(holds(values, column) for column in self._checked):
            for column, is_bad in bad_columns(values, self._limits).items():
                _replace(values, column, np.where(is_bad, math.nan, values[column]))
                values["QMask"] = values.get("QMask", 0) | int(Flag.BAD_QUALITY)
        for column, step in self._calibrations.items():
            if (raw := np.atleast_1d(values.get(column, ""))).dtype.kind in "fiu":
                calibrated = raw * step.scale + step.bias
                is_angle = describe(column).interpolation == "circular"
                _replace(values, column, wrapped(calibrated, raw) if is_angle else calibrated)


def _replace(values: dict[str, Any], column: str, channels: np.ndarray) -> None:
    values.setdefault(f"{column}Raw", values[column])
    values[column] = tuple(channels.tolist()) if isinstance(values[column], tuple) else channels.item(0)
