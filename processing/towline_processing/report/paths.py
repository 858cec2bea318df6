"""Takes this computer's folders out of a text. A report goes to a client, and must be the same wherever it is made."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

_ANY_FOLDER = re.compile(r"""(?<![^\s"'`(=\[])(?:[A-Za-z]:[\\/]|\\\\|/)(?:[^\s/\\"'<>]+[/\\])+""")
_ELSEWHERE = "…/"


class Paths:
    """Files are named from the survey file's folder. One that lies elsewhere keeps only its own folder's name."""

    def __init__(self, home: Path, files: Iterable[Path]) -> None:
        folders = {path.parent for path in files}
        self._short = {
            f"{folder}{os.sep}": f"{_ELSEWHERE}{folder.name}/"
            for folder in folders
            if folder.name and not folder.is_relative_to(home)
        }
        if home.name:
            self._short |= {f"{home}{os.sep}": "", str(home): "."}
        longest_first = sorted(self._short, key=len, reverse=True)
        self._known = re.compile("|".join(rf"(?<![\w.]){re.escape(each)}" for each in longest_first) or "(?!)")

    def known(self, text: str) -> str:
        """For a text that may hold a user's own words, which must stay as they are."""
        return self._known.sub(lambda match: self._short[match[0]], text) if "/" in text or "\\" in text else text

    def any(self, text: str) -> str:
        """For messages, which may also name a file that was not found."""
        return _ANY_FOLDER.sub(_ELSEWHERE, self.known(text))
