"""The window in which anomalies are picked or rejected by hand."""

import re
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backend_bases import MouseButton, key_press_handler
from matplotlib.widgets import TextBox

from towline_formats.errors import InputError
from towline_formats.magnetics import picks
from towline_formats.magnetics.picks import Pick
from towline_formats.table import Table
from towline_processing.magnetics.loading import picks_path, saved_picks
from towline_processing.magnetics.runs import stored_run
from towline_processing.magnetics.sensors import mean_of_sensors, per_sensor
from towline_processing.plotting.window import show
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


class Picker:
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

        self.figure, self.axes = plt.subplots(figsize=(12, 6))
        self.figure.subplots_adjust(0.07, 0.22, 0.98, 0.93)
        self.figure.supxlabel(_HELP, fontsize="small")
        self.axes.plot(self._along, self._values, linewidth=0.7)
        self.axes.set(xlabel="Along the line (m)", ylabel=f"{column} ({readings.describe(column).unit})")
        for instant in targets["GpsTime"].view(np.int64):
            self.axes.axvline(self._place(instant), color="0.4", linestyle=":", linewidth=0.8)
        self.number = TextBox(self.figure.add_axes((0.07, 0.06, 0.1, 0.05)), "Number ", _next_number(known))
        self.comment = TextBox(self.figure.add_axes((0.26, 0.06, 0.72, 0.05)), "Comment ")
        for box in (self.number, self.comment):
            box.text_disp.set_parse_math(False)
        canvas: Any = self.figure.canvas
        canvas.mpl_disconnect(canvas.manager.key_press_handler_id)
        # The canvas holds methods only weakly, and a notebook user may keep no other reference.
        canvas.mpl_connect("button_press_event", lambda event: self._click(event))
        canvas.mpl_connect("key_press_event", self._key)
        self._draw()

    def _place(self, instant: int) -> float:
        return float(np.interp(instant - self._instants[0], self._instants - self._instants[0], self._along))

    def _click(self, event: Any) -> None:
        if event.inaxes is not self.axes or event.button != MouseButton.LEFT or self.figure.canvas.widgetlock.locked():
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
        self._draw()

    def _key(self, event: Any) -> None:
        if self.number.capturekeystrokes or self.comment.capturekeystrokes:
            return
        if event.key == "u" and self._history:
            self._change(*reversed(self._history.pop()))
        elif event.key in ("a", "x", "d") and len(self.markers) == 2:
            start, end = sorted(self._instants[self.markers].tolist())
            if event.key == "d":
                change = list[Pick](), [each for each in self._own() if each.start <= end and each.end >= start]
            else:
                action: Literal["pick", "reject"] = "pick" if event.key == "a" else "reject"
                notes = self.number.text.strip() * (action == "pick"), self.comment.text.strip(), self._magnetometer
                change = [Pick(self._line, start // 1000 * 1000, end // 1000 * 1000, action, *notes)], []
            self._change(*change)
            self._history.append(change)
            self.markers = []
            self.comment.set_val("")
        else:
            key_press_handler(event)
        self._draw()

    def _change(self, added: list[Pick], removed: list[Pick]) -> None:
        kept = [each for each in saved_picks(self._survey) if each not in removed] + added
        picks.write(picks_path(self._survey), kept)
        self.number.set_val(_next_number(kept))

    def _own(self) -> list[Pick]:
        return [
            each
            for each in saved_picks(self._survey)
            if each.start <= self._instants[-1] and each.end >= self._instants[0]
            if each.magnetometer in ("", self._magnetometer)
        ]

    def _draw(self) -> None:
        while self._drawn:
            self._drawn.pop().remove()
        for each in self._own():
            first, last = self._place(each.start), self._place(each.end)
            self._drawn.append(self.axes.axvspan(first, last, color=_COLOURS[each.action], alpha=0.15))
            top = self.axes.get_xaxis_transform()
            self._drawn.append(self.axes.text(first, 0.96, each.number, transform=top, clip_on=True, parse_math=False))
        self._drawn += [self.axes.axvline(self._along[row], color="black", linewidth=1) for row in self.markers]
        title = f"{self._line} {self._magnetometer}"
        if len(self.markers) == 2:
            title += f": {np.ptp(self._along[self.markers]):.1f} m, {np.ptp(self._instants[self.markers]) / 1e9:.1f} s"
        self.axes.set_title(title, parse_math=False)
        self.figure.canvas.draw_idle()


def _next_number(known: list[Pick]) -> str:
    return str(1 + max((int(each.number) for each in known if re.fullmatch("[0-9]{1,9}", each.number)), default=0))
