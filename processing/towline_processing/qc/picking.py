"""The window in which samples are rejected or kept by hand."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import MouseButton
from matplotlib.patches import Rectangle

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.plotting.window import PickerWindow, show
from towline_processing.qc.draft import channels, rejected
from towline_processing.qc.edit_file import read_edits, save_edits
from towline_processing.qc.edits import Action, Edit, apply_edits, edited_columns, edits_for
from towline_processing.qc.views import Trend, views

__all__ = ["Picker", "Trend", "pick"]

_HELP = "click or drag: left rejects, right keeps, middle clears    v view   u undo   w save   q done   esc discard"
_ACTIONS: dict[MouseButton, Action] = {
    MouseButton.LEFT: "reject",
    MouseButton.RIGHT: "keep",
    MouseButton.MIDDLE: "clear",
}
_CLICK, _REACH = 4, 12  # pixels: the longest drag that is a click, and how near a click must be


def pick(
    table: Table, stream: str, column: str, path: Path | str, *, channel: int = 0, trend: Trend | None = None
) -> Table:
    """Opens the window on a column, a time column or `Position`. Once it is closed, gives the edited table."""
    picker = Picker(table, stream, column, path, channel=channel, trend=trend)
    show(picker.figure)
    return picker.table


class Picker(PickerWindow):
    """The picking window, for a notebook.

    `table` always has the edits so far. They are added to the file at `path` on `w`, and on closing.
    """

    def __init__(
        self, table: Table, stream: str, column: str, path: Path | str, *, channel: int = 0, trend: Trend | None = None
    ) -> None:
        if len(table) < 2:
            raise InputError(f"stream {stream!r} has too few samples to pick from")
        self._source, self._stream, self._column, self._channel = table, stream, column, channel
        self._path, self._trend = path, trend or Trend()
        self._saved = read_edits(path)
        self._strokes: list[list[Edit]] = []
        self._shown = 0
        self._pressed: Any = None
        self._apply_edits()
        keys = {"v": self._next_view, "u": self._undo, "w": self.save, "q": self.save, "escape": self._discard}
        super().__init__(f"{stream} {column}", _HELP, keys, size=(11, 6))
        (self._good,) = self.axes.plot([], [], ".-", markersize=3, linewidth=0.4, label="good")
        (self._bad,) = self.axes.plot([], [], "x", color="tab:red", label="rejected")
        self._box = self.axes.add_artist(Rectangle((0, 0), 0, 0, fill=False, linestyle="--", visible=False))
        self.figure.legend(loc="outside upper right", ncols=2)
        self._connect("motion_notify_event", self._on_drag)
        self._connect("button_release_event", self._on_release)
        self._connect("close_event", lambda _: self.save())
        self._fit_axes_to_view()
        self._refresh()

    def save(self) -> None:
        """Adds the unsaved edits to the file, as a new revision."""
        if unsaved := self._unsaved_edits():
            save_edits(self._path, unsaved)
            self._saved += unsaved
            self._strokes.clear()

    def _unsaved_edits(self) -> list[Edit]:
        return [edit for stroke in self._strokes for edit in stroke]

    def _apply_edits(self) -> None:
        self.table = apply_edits(self._source, self._saved + self._unsaved_edits(), self._stream)
        self._views = views(self.table, self._column, self._channel, self._trend)

    def _draw(self) -> None:
        view = self._views[self._shown]
        bad = channels(rejected(self.table, edited_columns(self.table, self._column)[0]))[self._channel]
        self._good.set_data(view.x[~bad], view.y[~bad])
        self._bad.set_data(view.x[bad], view.y[bad])
        state = f"{bad.sum()} rejected, {len(self._unsaved_edits())} edits unsaved"
        self._set_heading(f"{self._stream} {self._column}: {view.name} ({state})")

    def _fit_axes_to_view(self) -> None:
        view = self._views[self._shown]
        self._draw()
        self.axes.set(xlabel=view.x_label, ylabel=view.y_label)
        stretch = 1 / np.cos(np.radians(np.nanmedian(view.y))) if "Lat" in view.y_label else 1.0
        self.axes.set_aspect(stretch if view.name == "map" else "auto", adjustable="datalim")
        self.axes.ticklabel_format(useOffset=False, style="plain")
        self._box.remove()  # the limits must not include it
        self.axes.relim()
        self.axes.add_artist(self._box)
        self.axes.autoscale()

    def _on_click(self, event: Any) -> None:
        self._pressed = event if event.button in _ACTIONS else None

    def _on_drag(self, event: Any) -> None:
        if (start := self._pressed) and event.inaxes is self.axes:
            self._box.set(
                bounds=(start.xdata, start.ydata, event.xdata - start.xdata, event.ydata - start.ydata), visible=True
            )
            self.figure.canvas.draw_idle()

    def _on_release(self, event: Any) -> None:
        start, self._pressed = self._pressed, None
        if start is None:
            return
        self._box.set_visible(False)
        if len(rows := self._rows_between(np.array([start.x, start.y]), np.array([event.x, event.y]))):
            action = _ACTIONS[start.button]
            self._strokes.append(edits_for(self._source, self._stream, self._column, rows, action, self._channel))
            self._apply_edits()
        self._refresh()

    def _rows_between(self, start: Array, end: Array) -> Array:
        view = self._views[self._shown]
        pixels = self.axes.transData.transform(np.column_stack([view.x, view.y]))
        if np.abs(end - start).max() > _CLICK:
            return np.flatnonzero(((pixels >= np.minimum(start, end)) & (pixels <= np.maximum(start, end))).all(axis=1))
        distance = np.nan_to_num(np.hypot(*(pixels - end).T), nan=np.inf)
        return np.array([distance.argmin()] if distance.min() <= _REACH else [], int)

    def _next_view(self) -> None:
        self._shown = (self._shown + 1) % len(self._views)
        self._fit_axes_to_view()

    def _undo(self) -> None:
        del self._strokes[-1:]
        self._apply_edits()

    def _discard(self) -> None:
        self._strokes.clear()
        self._apply_edits()
