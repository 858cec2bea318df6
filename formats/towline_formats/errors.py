"""How Towline reports input that it cannot use, or can use only in part."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

__all__ = ["InputError", "InputWarning"]


class InputError(ValueError):
    """A file or setting is wrong. The text names the file, the place and the cause."""


class InputWarning(UserWarning):
    """Input was read, but something was rejected, assumed or corrected."""


def unreadable(path: object, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read: {error.strerror or error}")


def unwritable(path: object, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror or error}")


def too_new(path: object, version: object) -> InputError:
    return InputError(f"{path}: format {version} needs a later Towline")


def some_of(names: Sequence[str], most: int) -> str:
    """For a message that must stay short.

    >>> some_of(["L1", "L2", "L3"], 2)
    'L1, L2 and 1 more'
    """
    named = ", ".join(names[:most])
    return f"{named} and {len(names) - most} more" if len(names) > most else named


def warn(*texts: str) -> None:
    """Each as an `InputWarning`, which points at whoever called the caller."""
    for text in texts:
        warnings.warn(text, InputWarning, stacklevel=3)


@contextmanager
def gathering(texts: list[str]) -> Iterator[None]:
    """Adds the text of each `InputWarning` to a list, in place of showing it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    texts += [str(each.message) for each in caught if each.category is InputWarning]


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Puts a file's name before the text of an `InputError` that lacks it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message about a misspelt name."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return f"choose from {', '.join(by_lower_case.values())}" if by_lower_case else "there are none"
