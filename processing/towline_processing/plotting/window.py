"""A figure in a window of the desktop."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from towline_formats.errors import InputError


def show(figure: Figure, otherwise: str = "In a notebook, use `%matplotlib widget` and `Picker`") -> None:
    """Returns once the window is closed. `otherwise` says what to do where there can be none."""
    if figure.canvas.required_interactive_framework is None:
        plt.close(figure)
        raise InputError(f"picking needs a desktop window: a display, and tkinter or Qt for Python. {otherwise}")
    plt.show(block=True)
