"""The window in which anomalies are picked or rejected by hand."""

import re
from typing import Any, Literal

import numpy as np
from matplotlib.backend_bases import MouseButton
from matplotlib.widgets import TextBox

from towline_formats.errors import InputError
from towline_formats.magnetics import picks
from towline_formats.magnetics.picks import Pick
from towline_formats.table import Table
from towline_processing.magnetics.loading import picks_path, saved_picks
from towline_processing.magnetics.runs import stored_run
from towline_processing.magnetics.sensors import mean_of_sensors, per_sensor
from towline_processing.plotting.window import PickerWindow, show
from towline_processing.qc.draft import REJECTED
from towline_processing.survey import Survey
from towline_processing.tables import require

__all__ = ["pick"]

_HELP = "click both ends of an anomaly, then:   a add   x reject its targets   d delete its picks   u undo   q quit"
_COLOURS = {"pick": "tab:green", "reject": "tab:red"}


def pick(
    survey: Survey, line: str, *, magnetometer: str | None = None, column: str = "MagAnomaly", hide: int = REJECTED
) -> list[Pick]:
    """Opens a window on a processed line, in which to pick or reject anomalies. Once it is closed, gives all picks.

    They are saved as they are made, for the next `towline process`. Readings with any of the flags `hide` are not
    shown. Each click prints line, channel, sample, distance along, value, easting and northing.
    """
    run = stored_run(survey, line, magnetometer)
    picker = Picker(run.readings(), run.targets(), run.line, run.magnetometer.name, survey, column, hide)
    show(picker.figure, f"Without one, type the picks into {picks_path(survey)}")
    return saved_picks(survey)


class Picker(PickerWindow):
    """Every change is saved at once to the survey's file of picks, which another window may be adding to as well."""

    def __init__(
        self, readings: Table, targets: Table, line: str, magnetometer: str, survey: Survey, column: str, hide: int
    ) -> None:
        require(readings, "GpsTime", "MagAlong", "GpsE", "GpsN", column)
        self._readings, self._line, self._magnetometer, self._survey = readings, line, magnetometer, survey
        self._instants, self._along = readings["GpsTime"].view(np.int64), readings["MagAlong"]
        self._values = per_sensor(readings[column]).astype(float)
        mask = per_sensor(readings["QMask"]).astype(int) if "QMask" in readings else np.zeros((1, 1), int)
        if "MagAbsTQMask" in readings:  # one sensor's fault must not hide the others
            mask = mask & ~int(REJECTED) | per_sensor(readings["MagAbsTQMask"]).astype(int)
        hidden = mask & int(hide) != 0
        self._values = np.where(hidden if self._values.shape[1] > 1 else hidden.any(1)[:, None], np.nan, self._values)
        if np.isfinite(self._values).sum() < 2:
            raise InputError(f"line {line} has too few values of {column} to pick from")
        self.markers: list[int] = []
        self._history: list[tuple[list[Pick], list[Pick]]] = []
        self._drawn: list[Any] = []
        known = saved_picks(survey)

        keys = {"a": lambda: self._add("pick"), "x": lambda: self._add("reject"), "d": self._delete, "u": self._undo}
        super().__init__(f"{line} {magnetometer}", _HELP, keys, size=(12, 6), layout="none")
        self.figure.subplots_adjust(0.07, 0.22, 0.98, 0.93)
        self.axes.plot(self._along, self._values, linewidth=0.7)
        self.axes.set(xlabel="Along the line (m)", ylabel=f"{column} ({readings.describe(column).unit})")
        for instant in targets["GpsTime"].view(np.int64):
            self.axes.axvline(self._along_at(instant), color="0.4", linestyle=":", linewidth=0.8)
        self.number = TextBox(self.figure.add_axes((0.07, 0.06, 0.1, 0.05)), "Number ", _next_number(known))
        self.comment = TextBox(self.figure.add_axes((0.26, 0.06, 0.72, 0.05)), "Comment ")
        for box in (self.number, self.comment):
            box.text_disp.set_parse_math(False)
        self._refresh()

    def _along_at(self, instant: int) -> float:
        return float(np.interp(instant - self._instants[0], self._instants - self._instants[0], self._along))

    def _on_click(self, event: Any) -> None:
        if event.button != MouseButton.LEFT:
            return
        shown = np.isfinite(self._values).any(axis=1)
        row = int(np.where(shown, np.abs(self._along - event.xdata), np.inf).argmin())
        channel = int(np.nanargmin(np.abs(self._values[row] - event.ydata)))
        self.markers = [row] if len(self.markers) == 2 else [*self.markers, row]
        places = (per_sensor(self._readings[name])[row] for name in ("GpsE", "GpsN"))
        east, north = (
            each[channel] if self._values.shape[1] > 1 else mean_of_sensors(each[None])[0] for each in places
        )
        numbers = (f"{each:.3f}" for each in (self._along[row], self._values[row, channel], east, north))
        print(self._line, channel, row, *numbers, sep="\t", flush=True)
        self._refresh()

    def _is_typing(self) -> bool:
        return bool(self.number.capturekeystrokes or self.comment.capturekeystrokes)

    def _add(self, action: Literal["pick", "reject"]) -> None:
        if len(self.markers) == 2:
            start, end = sorted((self._instants[self.markers] // 1000 * 1000).tolist())  # the file has microseconds
            number = self.number.text.strip() if action == "pick" else ""
            comment = self.comment.text.strip()
            self._finish_edit([Pick(self._line, start, end, action, number, comment, self._magnetometer)], [])

    def _delete(self) -> None:
        if len(self.markers) == 2:
            start, end = sorted(self._instants[self.markers].tolist())
            self._finish_edit([], [each for each in self._picks_on_line() if each.start <= end and each.end >= start])

    def _undo(self) -> None:
        if self._history:
            added, removed = self._history.pop()
            self._update_file(added=removed, removed=added)

    def _finish_edit(self, added: list[Pick], removed: list[Pick]) -> None:
        self._update_file(added, removed)
        self._history.append((added, removed))
        self.markers = []
        self.comment.set_val("")

    def _update_file(self, added: list[Pick], removed: list[Pick]) -> None:
        kept = [each for each in saved_picks(self._survey) if each not in removed] + added
        picks.write(picks_path(self._survey), kept)
        self.number.set_val(_next_number(kept))

    def _picks_on_line(self) -> list[Pick]:
        return [
            each
            for each in saved_picks(self._survey)
            if each.start <= self._instants[-1] and each.end >= self._instants[0]
            if each.magnetometer in ("", self._magnetometer)
        ]

    def _draw(self) -> None:
        while self._drawn:
            self._drawn.pop().remove()
        for each in self._picks_on_line():
            first, last = self._along_at(each.start), self._along_at(each.end)
            self._drawn.append(self.axes.axvspan(first, last, color=_COLOURS[each.action], alpha=0.15))
            top = self.axes.get_xaxis_transform()
            self._drawn.append(self.axes.text(first, 0.96, each.number, transform=top, clip_on=True, parse_math=False))
        self._drawn += [self.axes.axvline(self._along[row], color="black", linewidth=1) for row in self.markers]
        title = f"{self._line} {self._magnetometer}"
        if len(self.markers) == 2:
            title += f": {np.ptp(self._along[self.markers]):.1f} m, {np.ptp(self._instants[self.markers]) / 1e9:.1f} s"
        self._set_heading(title)


def _next_number(known: list[Pick]) -> str:
    return str(1 + max((int(each.number) for each in known if re.fullmatch("[0-9]{1,9}", each.number)), default=0))
