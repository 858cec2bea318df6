"""Builds the site. It works from a folder as well as from a server, and loads nothing from elsewhere."""

import io
import json
import re
import shutil
from pathlib import Path

from mkdocs.commands.build import build as build_with_mkdocs
from mkdocs.config import load_config

from towline_daemon.manual.linked_files import LinkedFiles
from towline_formats import __version__
from towline_formats.errors import InputError

_HERE = Path(__file__).parent
_MARK = ".towline-manual"


def sources() -> Path:
    """The folder with `docs` and the files that its pages link to: a checkout, or the wheel's copy of them."""
    checkout = _HERE.parents[2]
    return checkout if (checkout / "docs/generate.py").exists() else _HERE.parents[1] / "towline_manual"


def contents(front_page: str) -> list[dict[str, list[dict[str, str]]]]:
    """The menu: each heading of the front page, with the pages that its table names."""
    menu = []
    for section in front_page.split("\n## ")[1:]:
        heading, _, text = section.partition("\n")
        if links := re.findall(r"\[([^]]+)\]\(([\w/-]+\.md)\)", "".join(re.findall(r"(?m)^\|[^|]*", text))):
            menu.append({heading: [{title: page} for title, page in links]})
    return menu


def _anchor(heading: str, _separator: str) -> str:
    """As GitHub makes it, so that one link serves both."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _clear(folder: Path) -> None:
    if (folder / _MARK).exists():
        shutil.rmtree(folder)
    elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: is not an empty folder or an earlier manual; choose another folder")


def build(folder: Path) -> Path:
    """Writes the site into a folder that is new, empty, or holds an earlier one. Returns its front page."""
    docs = sources() / "docs"
    if folder.resolve().is_relative_to(docs.resolve()):
        raise InputError(f"{folder}: the manual is built from {docs}; choose a folder outside it")
    settings = {
        "site_name": "Towline",
        "docs_dir": str(docs),
        "site_dir": str(folder.resolve()),
        "nav": contents((docs / "README.md").read_text(encoding="utf-8")),
        "use_directory_urls": False,
        "exclude_docs": "*.py\n__pycache__/",
        "theme": {"name": None, "custom_dir": str(_HERE / "theme"), "static_templates": []},
        "extra": {"version": __version__},
        "plugins": ["search"],
        "validation": {"anchors": "warn", "unrecognized_links": "warn"},
    }
    extensions = [{"toc": {"slugify": _anchor, "toc_depth": 3}}]
    config = load_config(io.StringIO(json.dumps(settings)), markdown_extensions=extensions)
    config.plugins["linked-files"] = LinkedFiles()
    try:
        _clear(folder)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARK).touch()
        build_with_mkdocs(config)
        shutil.copyfile(_HERE.parent / "dashboard/static/icon.svg", folder / "icon.svg")
        # A page that is opened from a folder may load a script, but may not read a JSON file.
        index = folder / "search/search_index.json"
        (folder / "search/sections.js").write_bytes(b"var manualSections = %b.docs;\n" % index.read_bytes())
        index.unlink()
    except OSError as error:
        raise InputError(f"{folder}: the manual cannot be written: {error.strerror}") from None
    return folder / "index.html"
