"""The window in which contacts are picked on the waterfall."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import MouseButton
from matplotlib.widgets import TextBox

from towline_formats.errors import InputError
from towline_formats.files.paths import PathLike
from towline_formats.sonar import contact_list
from towline_formats.sonar.contact_list import Contact
from towline_processing.plotting.pictures import colour_map
from towline_processing.plotting.window import PickerWindow, show
from towline_processing.sonar.lines import Line
from towline_processing.sonar.measuring import View, ground_of, measure, shadow_height
from towline_processing.sonar.sightings import lines_named
from towline_processing.sonar.waterfalls import usual_level

__all__ = ["pick"]

_HELP = (
    "click an object, then   a add   d delete      click two ends, then for the last contact   l length   w width   "
    "s shadow\nn, b next page and back   u undo   q quit"
)
_PAGE, _OVERLAP = 600, 100  # pings
_NEAR = 3.0  # metres from a click, within which a contact is deleted


def pick(line: Line, path: PathLike) -> list[Contact]:
    """Opens a window on a line's waterfall. Contacts are saved to the list `path` as they are picked."""
    picker = Picker(line, Path(path))
    show(picker.figure, f"Without one, type the contacts into {path}")
    return picker.saved()


class Picker(PickerWindow):
    """It shows slant range, as that is what is saved. Another window may be adding to the same list."""

    def __init__(self, line: Line, path: Path) -> None:
        if path.exists() and not contact_list.is_own(path):
            raise InputError(f"{path}: is another program's file, and is never changed; name a new one for the picks")
        self._line, self._path, self._swath = line, path, line.swath()
        self.saved()  # a damaged list is refused before anything is picked
        self.markers: list[tuple[int, float]] = []
        self._history: list[tuple[list[Contact], list[Contact]]] = []
        self._drawn: list[Any] = []
        self._last: Contact | None = None
        self._first, self._message = 0, ""
        keys = {"a": self._add, "d": self._delete, "u": self._undo, "s": self._set_shadow}
        keys |= {"l": lambda: self._set_size("length"), "w": lambda: self._set_size("width")}
        keys |= {"n": lambda: self._turn_page(1), "b": lambda: self._turn_page(-1)}
        super().__init__(line.name, _HELP, keys, size=(13, 8), layout="none")
        self.figure.subplots_adjust(0.06, 0.19, 0.99, 0.95)
        self.axes.set(xlabel="Slant range (m), port to starboard", ylabel="Ping")
        self._image = self.axes.imshow([[0.0]], colour_map("copper"), vmin=0, vmax=2, origin="lower", aspect="auto")
        self.kind = TextBox(self.figure.add_axes((0.06, 0.075, 0.15, 0.04)), "Class ")
        self.comment = TextBox(self.figure.add_axes((0.29, 0.075, 0.7, 0.04)), "Comment ")
        for box in (self.kind, self.comment):
            box.text_disp.set_parse_math(False)
        self._turn_page(0)
        self._refresh()

    def saved(self) -> list[Contact]:
        return contact_list.read(self._path) if self._path.exists() else []

    def _turn_page(self, pages: int) -> None:
        count, reach = len(self._line.pings), self._swath.bins * self._swath.step
        self._first = max(min(self._first + pages * (_PAGE - _OVERLAP), count - _PAGE), 0)
        rows = slice(self._first, min(self._first + _PAGE, count))
        is_seabed = np.arange(self._swath.bins) * self._swath.step >= self._line.pings["Altitude"][rows, None]
        sides = self._swath.amplitudes(rows)
        port, starboard = (side / usual_level(np.where(is_seabed, side, np.nan)) for side in sides)
        self._image.set_data(np.sqrt(np.hstack([port[:, ::-1], starboard])))
        self._image.set_extent((-reach, reach, rows.start - 0.5, rows.stop - 0.5))
        self.axes.set(xlim=(-reach, reach), ylim=(rows.start - 0.5, rows.stop - 0.5))

    def _on_click(self, event: Any) -> None:
        if event.button == MouseButton.LEFT:
            ping = int(np.clip(round(event.ydata), 0, len(self._line.pings) - 1))
            self.markers = [*self.markers[-1:], (ping, float(event.xdata))]
            self._refresh()

    def _is_typing(self) -> bool:
        return bool(self.kind.capturekeystrokes or self.comment.capturekeystrokes)

    def _place(self, ping: int, signed_range: float) -> complex:
        """In metres."""
        across = ground_of(abs(signed_range), self._line.pings["Altitude"][ping], self._swath)
        return complex(self._line.ground(ping, np.sign(signed_range) * across)) / self._line.scale

    def _add(self) -> None:
        if not self.markers:
            return
        (ping, signed_range), taken = self.markers[-1], {each.name for each in self.saved()}
        if self._line.pings["Run"][ping] < 0:
            self._message = f"ping {ping} has no position"
            return
        name = next(name for number in range(1, len(taken) + 2) if (name := f"C{number:03d}") not in taken)
        side, slant = int(signed_range > 0), max(round(abs(signed_range), 2), 0.01)
        file = "/".join(self._line.path.absolute().parts[-2:])
        contact = Contact(name, file, self._line.band, ping, ("port", "starboard")[side], slant)
        self._change([], [contact._replace(kind=self.kind.text.strip(), comment=self.comment.text.strip())])
        self.comment.set_val("")
        size = measure(View(self._line, ping, side, slant), self._swath)
        found = (f"{key} {value:.1f} m" for key, value in zip(size._fields, size[:3], strict=False) if value > 0)
        self._message = f"{name}, measured automatically: {', '.join(found) or 'nothing'}"

    def _set_size(self, key: str) -> None:
        if self._last and len(self.markers) == 2:
            metres = round(abs(self._place(*self.markers[0]) - self._place(*self.markers[1])), 2)
            if np.isfinite(metres):
                values: dict[str, Any] = {key: metres}
                self._message = f"{self._last.name}: {key} {metres:.1f} m"
                self._change([self._last], [self._last._replace(**values)])

    def _set_shadow(self) -> None:
        if self._last and len(self.markers) == 2:
            start, end = sorted(max(round(abs(each), 2), 0.01) for _, each in self.markers)
            height = shadow_height(self._line.pings["Altitude"][self._last.ping], end - start, end)
            self._message = f"{self._last.name}: height {height:.2f} m"
            self._change([self._last], [self._last._replace(shadow=round(end - start, 2), shadow_end=end)])

    def _delete(self) -> None:
        if self.markers:
            click = self._place(*self.markers[-1])
            apart = {each: abs(self._place(*_marker(each)) - click) for each in self._on_this_line()}
            if apart and apart[nearest := min(apart, key=apart.__getitem__)] <= _NEAR:
                self._change([nearest], [])
                self._message = f"{nearest.name} is deleted"

    def _undo(self) -> None:
        if self._history:
            removed, added = self._history.pop()
            self._save(added, removed)
            self._message = "undone"

    def _change(self, removed: list[Contact], added: list[Contact]) -> None:
        self._save(removed, added)
        self._history.append((removed, added))
        self.markers = []

    def _save(self, removed: list[Contact], added: list[Contact]) -> None:
        gone = [each._replace(others=()) for each in removed]
        contact_list.write(self._path, [each for each in self.saved() if each._replace(others=()) not in gone] + added)
        self._last = self.saved()[-1] if added else None

    def _on_this_line(self) -> list[Contact]:
        picked = (each for each in self.saved() if each.ping is not None and each.ping < len(self._line.pings))
        return [each for each in picked if each.band == self._line.band and lines_named(each.file, [self._line])]

    def _draw(self) -> None:
        while self._drawn:
            self._drawn.pop().remove()
        for each in self._on_this_line():
            ping, across = _marker(each)
            self._drawn += self.axes.plot(across, ping, "o", color="cyan", fillstyle="none", markersize=16)
            self._drawn.append(
                self.axes.text(across, ping, f"    {each.name}", color="cyan", clip_on=True, parse_math=False)
            )
        for ping, across in self.markers:
            self._drawn += self.axes.plot(across, ping, "+", color="lime")
        self._set_heading(f"{self._line.name}   {self._message}")


def _marker(contact: Contact) -> tuple[int, float]:
    return contact.ping or 0, (contact.range or 0) * (1 if contact.side == "starboard" else -1)
