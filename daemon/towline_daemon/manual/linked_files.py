"""Pages link to examples outside `docs`, such as `../config/streamer.toml`. The site gets a page for each."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import BasePlugin
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_FOLDERS = ("config", "systemd", "examples")
_SUFFIXES = (".toml", ".service", ".rules", ".py")
_LINK = re.compile(rf"\]\(((?:\.\./)*)\.\./((?:{'|'.join(_FOLDERS)})(?:/[\w./-]*)?)\)")


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix in _SUFFIXES)


def _page_of(path: Path, name: str) -> str:
    if path.is_file():
        return f"# {name}\n\n````\n{path.read_text(encoding='utf-8')}````\n"
    inside = (each.relative_to(path).as_posix() for each in _files_in(path))
    return f"# {name}\n\n" + "".join(f"- [`{each}`]({path.name}/{each}.md)\n" for each in inside)


class LinkedFiles(BasePlugin):  # type: ignore[no-untyped-call, type-arg]
    def on_files(self, files: Files, /, *, config: MkDocsConfig) -> Files:
        root = Path(config.docs_dir).parent
        shown = [path for folder in _FOLDERS for path in _files_in(root / folder)]
        folders = {parent for path in shown for parent in path.parents if root in parent.parents}
        for path in (*shown, *sorted(folders)):
            name = path.relative_to(root).as_posix()
            files.append(File.generated(config, f"files/{name}.md", content=_page_of(path, name)))
        return files

    def on_page_markdown(self, markdown: str, /, *, page: Page, config: MkDocsConfig, files: Files) -> str:
        return _LINK.sub(lambda link: f"]({link[1]}files/{link[2].rstrip('/')}.md)", markdown)
