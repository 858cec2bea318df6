"""Scripts that the dashboard and the report share. They know no server, so a page without one can hold them."""

from pathlib import Path

FOLDER = Path(__file__).parent
