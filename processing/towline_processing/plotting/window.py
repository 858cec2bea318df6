"""The window that every picker is built on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.backend_bases import key_press_handler
from matplotlib.figure import Figure

from towline_formats.errors import InputError

_CLOSING_KEYS = ("q", "escape")


class PickerWindow(ABC):
    """One plot above a line of help. A picker adds what is drawn, and what a click and its keys do.

    `keys` has the action of each key. The window closes after that of `q` or `escape`.
    Any other key keeps its meaning in matplotlib, such as zoom and pan.
    """

    def __init__(
        self,
        title: str,
        help_line: str,
        keys: Mapping[str, Callable[[], None]],
        *,
        size: tuple[float, float],
        layout: str = "constrained",
    ) -> None:
        self._keys = keys
        self.figure, self.axes = plt.subplots(figsize=size, layout=layout)
        self.figure.supxlabel(help_line, fontsize="small")
        manager: Any = self.figure.canvas.manager
        manager.set_window_title(f"Towline: {title}")
        self.figure.canvas.mpl_disconnect(manager.key_press_handler_id)
        self._connect("button_press_event", self._on_button)
        self._connect("key_press_event", self._on_key)

    @abstractmethod
    def _on_click(self, event: Any) -> None:
        """Called when a mouse button goes down in the plot, unless the user is zooming or panning."""

    @abstractmethod
    def _draw(self) -> None:
        """Brings the plot up to date with the picks."""

    def _is_typing(self) -> bool:
        """Whether keys belong to a text box at present."""
        return False

    def _connect(self, event_name: str, handler: Callable[[Any], None]) -> None:
        # The canvas holds a method only weakly, and a notebook user may keep no other reference to the picker.
        canvas: Any = self.figure.canvas
        canvas.mpl_connect(event_name, lambda event: handler(event))

    def _set_heading(self, text: str) -> None:
        self.axes.set_title(text, parse_math=False)

    def _refresh(self) -> None:
        self._draw()
        self.figure.canvas.draw_idle()

    def _on_button(self, event: Any) -> None:
        if event.inaxes is self.axes and not self.figure.canvas.widgetlock.locked():
            self._on_click(event)

    def _on_key(self, event: Any) -> None:
        if self._is_typing():
            return
        if event.key not in self._keys:
            key_press_handler(event)
            return
        self._keys[event.key]()
        self._refresh()
        if event.key in _CLOSING_KEYS:
            plt.close(self.figure)


def show(figure: Figure, otherwise: str = "In a notebook, use `%matplotlib widget` and `Picker`") -> None:
    """Returns once the window is closed. `otherwise` says what to do where there can be none."""
    if figure.canvas.required_interactive_framework is None:
        plt.close(figure)
        raise InputError(f"picking needs a desktop window: a display, and tkinter or Qt for Python. {otherwise}")
    plt.show(block=True)
