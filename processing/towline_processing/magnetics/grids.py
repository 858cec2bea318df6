"""The grids of a whole survey: their cell and blanking, and all that is derived from the residual."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from towline_formats.maps import Grid
from towline_formats.table import Table
from towline_processing.magnetics import models
from towline_processing.magnetics.gridding import Box, Plan, grid_by_plan
from towline_processing.magnetics.layout import Layout
from towline_processing.magnetics.peaks import find_peaks
from towline_processing.magnetics.sensors import median
from towline_processing.magnetics.settings import Magnetics
from towline_processing.magnetics.stripes import find_stripes
from towline_processing.magnetics.transforms import LEAST_INCLINATION, Transforms
from towline_processing.magnetics.wiggles import round_up

_USUAL_CELLS = 1_000_000
_CELLS_PER_SPACING = 12
_MOST_PEAKS = 2000
_SHORTEST_WAVE = 0.5  # altitudes; shorter waves are under 0.2 % of the gradient of a source on the seabed
_MARGIN = 0.75  # spacings beyond the outermost readings


class Product(NamedTuple):
    """`name` is that of its files. `kind` chooses the colours of its map."""

    name: str
    title: str
    unit: str
    kind: Literal["field", "anomaly", "signed", "size", "angle"]
    grid: Grid
    note: str = ""


def usual_spacing(layout: Layout, box: Box, scale: float) -> float:
    """The line spacing in grid units, or a width that shows a lone line well."""
    size = max(box.east - box.west, box.north - box.south, 10 * scale)
    return float(np.fmax(np.nan_to_num(layout.spacing, nan=size / 25), max(size / 2000, scale)))


def plan_for(settings: Magnetics, layout: Layout, box: Box, summary: Table) -> Plan:
    scale = median(summary["Scale"])
    spacing, step = usual_spacing(layout, box, scale), float(np.nan_to_num(median(summary["Step"]))) * scale
    blanking = settings.blanking * scale if settings.blanking else _MARGIN * max(spacing, step)
    least = np.sqrt((box.east - box.west + 2 * blanking) * (box.north - box.south + 2 * blanking) / _USUAL_CELLS)
    cell = settings.cell * scale if settings.cell else round_up(max(spacing / _CELLS_PER_SPACING, least))
    widest_gap = 0.0 if settings.blanking else float(np.nan_to_num(layout.widest_gap))
    return Plan(box, cell, blanking, layout.spacing, widest_gap)


class SurveyGrids:
    """`lines` gives the levelled readings afresh each time. A grid is None if no reading has its value."""

    def __init__(
        self,
        lines: Callable[[], Iterable[Table]],
        settings: Magnetics,
        layout: Layout,
        plan: Plan,
        summary: Table,
        crs: str,
    ) -> None:
        self.plan, self.remarks = plan, list[str]()
        self._settings, self._summary, self._scale = settings, summary, median(summary["Scale"])
        self.spacing = usual_spacing(layout, plan.box, self._scale)
        self._is_profile = bool(np.isnan(layout.spacing))
        self.anomaly = grid_by_plan(lines(), "MagAnomaly", plan, crs)
        self.residual = grid_by_plan(lines(), "MagLevelled", plan, crs)
        self.stripes = None
        if settings.destripe and self._is_profile:
            self.remarks.append("no stripes are removed, as no lines run side by side")
        elif settings.destripe and self.residual:
            length = settings.destripe * self._scale
            self.stripes = find_stripes(self.residual, bearing=layout.bearing, spacing=layout.spacing, length=length)
            self.residual = replace(self.residual, values=self.residual.values - self.stripes.values)
        lowest = np.minimum(np.fmin.reduce(summary["Altitude"]), self.spacing / self._scale)
        shortest = _SHORTEST_WAVE * float(lowest) if lowest > 0 else None
        self.transforms = Transforms(self.residual, scale=self._scale, shortest=shortest) if self.residual else None

    def peaks(self) -> Table | None:
        """Of the analytic signal."""
        if not self.transforms:
            return None
        peaks = find_peaks(self.transforms.analytic_signal(), apart=self.spacing, least=self._settings.least_peak)
        if len(peaks) > _MOST_PEAKS:
            self.remarks.append(
                f"only the highest {_MOST_PEAKS} of {len(peaks)} peaks of the analytic signal are used; "
                f"they exceed {peaks['MagAnalyticSignal'][_MOST_PEAKS]:.3g} nT/m"
            )
        return peaks.take(slice(_MOST_PEAKS))

    def products(self) -> Iterator[Product]:
        """One at a time, since each may be large."""
        if self.anomaly:
            yield Product(
                "anomaly", "Magnetic anomaly", "nT", "anomaly", self.anomaly, "The residual less its background"
            )
        if self.residual:
            note = "With stripes removed" if self.stripes else ""
            yield Product("residual", "Residual field", "nT", "field", self.residual, note)
        if self.stripes:
            yield Product("stripes", "Stripes removed", "nT", "signed", self.stripes)
        for product in self._derived_products(self.transforms) if self.transforms else ():
            if self._is_profile:
                product = product._replace(note="No lines run side by side, so the field across the track is not known")
            yield product

    def _derived_products(self, field: Transforms) -> Iterator[Product]:
        yield Product("analytic-signal", "Analytic signal", "nT/m", "size", field.analytic_signal())
        yield Product(
            "vertical-derivative", "Vertical derivative", "nT/m", "signed", field.vertical_derivative(), "Downwards"
        )
        yield Product("east-derivative", "Derivative to grid east", "nT/m", "signed", field.east_derivative())
        yield Product("north-derivative", "Derivative to grid north", "nT/m", "signed", field.north_derivative())
        yield Product(
            "horizontal-derivative", "Total horizontal derivative", "nT/m", "size", field.horizontal_derivative()
        )
        yield Product("tilt", "Tilt angle", "deg", "angle", field.tilt())
        normal = models.vector(1, self._summary["Declination"], self._summary["Inclination"]).mean(axis=0)
        _, declination, inclination = map(float, models.angles(normal))
        note = f"From inclination {inclination:.1f}° and declination {declination:.1f}° on the grid"
        if abs(inclination) < LEAST_INCLINATION:
            note += ". So near the equator, anomalies come out weak and stretched"
        reduced = field.reduced_to_pole(declination, inclination)
        yield Product("reduced-to-pole", "Residual reduced to the pole", "nT", "field", reduced, note)
        height = self._settings.upward or float(f"{self.spacing / self._scale:.2g}")
        yield Product("upward", f"Residual continued {height:g} m upward", "nT", "field", field.upward(height))
