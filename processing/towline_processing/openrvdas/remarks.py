"""What the user must know about a conversion."""

from collections import defaultdict


class Remarks:
    """Each cause is said once, with all the places that it concerns."""

    def __init__(self) -> None:
        self._left_out: dict[str, dict[str, None]] = defaultdict(dict)
        self._to_check: dict[str, dict[str, None]] = defaultdict(dict)

    def left_out(self, place: object, cause: str) -> None:
        self._left_out[cause][str(place)] = None

    def to_check(self, place: object, cause: str) -> None:
        self._to_check[cause][str(place)] = None

    def lines(self) -> list[str]:
        lines = []
        for title, causes in (("Not carried over:", self._left_out), ("To check:", self._to_check)):
            if causes:
                lines += [title, *(one_line(f"- {', '.join(places)}: {cause}") for cause, places in causes.items())]
        return lines


def one_line(text: object) -> str:
    """Text from the user's files must not end a comment, or steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in " ".join(str(text).split()))
