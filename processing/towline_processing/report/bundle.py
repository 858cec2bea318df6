"""The styles and scripts of the page, within the page itself. The map and the charts are the dashboard's."""

import json
from base64 import b64encode
from pathlib import Path

from towline_processing import web

_OWN = Path(__file__).with_name("static")


def styles() -> str:
    sheets = [web.chart_library() / "uPlot.min.css", web.map_library() / "leaflet.css"]
    sheets += [*sorted(web.FOLDER.glob("*.css")), *sorted(_OWN.glob("*.css"))]
    text = "\n".join(each.read_text("utf-8") for each in sheets)
    return f'<link rel="stylesheet" href="{_url("css", text)}">'


def scripts() -> str:
    """A module in a data URL cannot import by a relative path, so an import map gives each a name."""
    libraries = (web.chart_library() / "uPlot.iife.js", web.map_library() / "leaflet.js")
    modules = {
        path.name: _url("javascript", path.read_text("utf-8").replace('from "./', 'from "'))
        for path in (*sorted(web.FOLDER.glob("*.js")), *sorted(_OWN.glob("*.js")))
    }
    tags = [f'<script type="importmap">{json.dumps({"imports": modules})}</script>']
    tags += [f'<script src="{_url("javascript", each.read_text("utf-8"))}"></script>' for each in libraries]
    return "".join([*tags, '<script type="module">import "report.js";</script>'])


def _url(kind: str, text: str) -> str:
    return f"data:text/{kind};charset=utf-8;base64,{b64encode(text.encode()).decode()}"
