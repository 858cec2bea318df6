"""The window in which a horizon is picked by hand."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import MouseButton

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.plotting.window import PickerWindow, show
from towline_processing.subbottom import plots, rasters
from towline_processing.subbottom.following import Feature
from towline_processing.subbottom.horizons import Horizon
from towline_processing.subbottom.picks_file import save_picks, with_saved
from towline_processing.subbottom.reflectors import track_horizon
from towline_processing.subbottom.section import Section
from towline_processing.tracking import edits
from towline_processing.tracking.settings import Tracking

__all__ = ["Picker", "pick"]

_HELP = (
    "left sets a node, right deletes one, middle or f follows the reflector    "
    "space pause   e extend   u undo   w save   q quit   esc discard"
)
_REACH = 20  # pixels within which a click finds a node


def pick(section: Section, name: str, path: Path | str | None = None, **options: Any) -> Horizon:
    """Opens the window, and gives the horizon once it is closed. Keywords are those of `Picker`."""
    picker = Picker(section, name, path, **options)
    show(picker.figure)
    return picker.horizon


class Picker(PickerWindow):
    """The picking window, for a notebook. `horizon` always has the picks so far, and joins the others in the file at
    `path` on `w` and on closing.

    Nodes are joined by straight lines, or by following a `feature` within `window` samples from trace to trace.
    Outside the nodes a horizon that was there before stays, so a few clicks mend a tracked seabed. Such changes are
    also saved as edits beside the file, which the next run of the tracker replays. `water` and `sediment` are the
    velocities for the file's depths.
    """

    def __init__(
        self,
        section: Section,
        name: str,
        path: Path | str | None = None,
        *,
        view: plots.View | None = None,
        extend: bool = False,
        feature: Feature = "maximum",
        threshold: float = 0.0,
        window: int = 3,
        tracking: Tracking | None = None,
        water: float | None = None,
        sediment: float | None = None,
    ) -> None:
        if path and Path(path).suffix.lower() != ".csv":
            raise InputError(f"{path}: picks are kept in a .csv file")
        section = with_saved(section, path) if path else section
        self._section, self._path, self._view = section, path, view or plots.View()
        self._extend = extend
        self._track = partial(track_horizon, window=window, feature=feature, threshold=threshold, tracking=tracking)
        self._save_picks = partial(save_picks, water=water, sediment=sediment)
        self._is_mending = name in section.horizons
        self.horizon = self._saved = section.horizons.get(name) or Horizon.through(name, [], [], len(section))
        self._before = self.horizon.samples.copy()
        if nodes := self.horizon.nodes:
            self._before[nodes[0] : nodes[-1] + 1] = np.nan
        self._history: list[Horizon] = []
        self._paused = False
        keys = {
            " ": self._toggle_pause,
            "e": self._toggle_extend,
            "f": self._follow_reflector,
            "u": self._undo,
            "w": self.save,
            "q": self.save,
            "escape": self._discard,
        }
        super().__init__(f"{Path(section.name).name} {name}", _HELP, keys, size=(13, 7))
        others = {each: horizon for each, horizon in section.horizons.items() if each != name}
        plots.draw(self.axes, replace(section, horizons=others), self._view)
        (self._line,) = self.axes.plot([], [], color="magenta", linewidth=1)
        (self._marks,) = self.axes.plot([], [], "o", color="magenta", markerfacecolor="yellow", markersize=5)
        self._shown = self.axes.axis()
        self._connect("draw_event", self._redraw_after_zoom)
        self._connect("close_event", lambda _: self.save())
        self._refresh()

    def save(self) -> None:
        """Writes the picks, if there is a file and they have changed."""
        if self._path and self.horizon is not self._saved:
            section = self._section
            if self._is_mending:
                old, new = (section.to_time(each.samples) - section.statics for each in (self._saved, self.horizon))
                edits.save_edits(edits.beside(self._path), edits.differences(self.horizon.name, old, new, section.unit))
            self._save_picks(self._path, section.with_horizons(self.horizon))
        self._saved = self.horizon

    def _nodes(self) -> dict[int, float]:
        return {trace: float(self.horizon.samples[trace]) for trace in self.horizon.nodes}

    def _between_neighbours(self, trace: int) -> Array:
        """The traces between the nodes on either side of this one."""
        nodes, traces = self.horizon.nodes, np.arange(len(self._section))
        left = max((each for each in nodes if each < trace), default=-1)
        return np.asarray((traces > left) & (traces < min((each for each in nodes if each > trace), default=np.inf)))

    def _join_nodes(self, nodes: dict[int, float], where: Array | bool = True, follow: bool = False) -> None:
        """Only `where` changes, so that what was followed elsewhere stays."""
        section, traces = self._section, list(nodes)
        times = section.delays[traces] + np.array(list(nodes.values())) * section.intervals[traces] / 1000
        drawn = section.horizon_through(self.horizon.name, traces, times, extend=self._extend)
        samples, confidence = drawn.samples, np.ones(len(section))
        if follow and nodes:
            found = self._track(section, drawn)
            samples = np.where(np.isnan(samples), np.nan, found.samples)
            lost = [trace for trace in traces if np.isnan(samples[trace])]
            samples[lost] = drawn.samples[lost]
            confidence = np.where(np.isnan(found.samples), 1, np.asarray(found.confidence))
        self._history.append(self.horizon)
        earlier = self.horizon.confidence
        confidence = np.where(where & np.isfinite(samples), confidence, 1 if earlier is None else earlier)
        samples = np.where(where, np.where(np.isnan(samples), self._before, samples), self.horizon.samples)
        self.horizon = replace(self.horizon, samples=samples, nodes=drawn.nodes, confidence=confidence)

    def _draw(self) -> None:
        times, nodes = self._section.to_time(self.horizon.samples), list(self.horizon.nodes)
        self._line.set_data(np.arange(len(times)), times)
        self._marks.set_data(nodes, times[nodes])
        state = f"{len(nodes)} nodes"
        if self._paused:
            state += ", paused"
        if self.horizon is not self._saved:
            state += ", unsaved"
        self._set_heading(f"{Path(self._section.name).name}: {self.horizon.name} ({state})")

    def _redraw_after_zoom(self, _: Any) -> None:
        """After a zoom the part in view is read again, so that a long line shows every trace."""
        if (limits := self.axes.axis()) == self._shown:
            return
        self._shown = left, right, bottom, top = limits
        try:
            view = replace(self._view, traces=(int(left), int(right) + 1), top=top, bottom=bottom)
            picture = rasters.raster(self._section, view)
        except InputError:  # panned off the section
            return
        self.axes.images[0].set(data=picture.values.T, extent=picture.extent, **rasters.colouring(picture.values, view))
        self.figure.canvas.draw_idle()

    def _on_click(self, event: Any) -> None:
        if self._paused:
            return
        nodes = self._nodes()
        if event.button is MouseButton.LEFT:
            trace = int(np.clip(round(event.xdata), 0, len(self._section) - 1))
            nodes[trace] = float(self._section.to_sample(event.ydata)[trace])
            self._join_nodes(nodes, self._between_neighbours(trace))
        elif event.button is MouseButton.MIDDLE:
            self._follow_reflector()
        elif event.button is MouseButton.RIGHT and nodes:
            pixels = self.axes.transData.transform(self._marks.get_xydata())
            distance = np.hypot(*(pixels - (event.x, event.y)).T)
            if distance.min() <= _REACH:
                trace = self.horizon.nodes[distance.argmin()]
                del nodes[trace]
                self._join_nodes(nodes, self._between_neighbours(trace))
        self._refresh()

    def _toggle_pause(self) -> None:
        self._paused = not self._paused

    def _toggle_extend(self) -> None:
        self._extend = not self._extend
        self._join_nodes(self._nodes(), self._between_neighbours(-1) | self._between_neighbours(len(self._section)))

    def _follow_reflector(self) -> None:
        self._join_nodes(self._nodes(), follow=True)

    def _undo(self) -> None:
        if self._history:
            self.horizon = self._history.pop()

    def _discard(self) -> None:
        self.horizon = self._saved
