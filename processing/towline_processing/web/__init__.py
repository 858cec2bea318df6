"""Scripts that the dashboard and the report share. They know no server, so a page without one can hold them."""

from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).parent


def chart_library() -> Path:
    """The folder of uPlot's script and style. Importing the package that ships them would load IPython."""
    package = find_spec("uplot")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the package uplot-python is missing; install Towline again")
    return Path(package.origin).with_name("static")


def map_library() -> Path:
    """The folder of Leaflet's script and style."""
    from xstatic.pkg import leaflet

    return Path(leaflet.BASE_DIR)
