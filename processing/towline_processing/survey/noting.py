"""A view of the survey file that notes each setting that is read, so that nobody has to list what depends on what."""

import hashlib
from collections.abc import Mapping
from inspect import isfunction
from types import MethodType
from typing import Any, TypeAlias, TypeVar, cast

import msgspec

from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.live import Live, Qc
from towline_processing.survey.sections.project import Project
from towline_processing.survey.sections.streams import Stream

T = TypeVar("T")
Reads: TypeAlias = dict[str, str]
"""For each setting, by a path such as `streams.2.latency`, a digest of its value."""

# These mix keys for many purposes, and are noted key by key. Any other section is noted whole.
_MIXED = (Survey, Project, Stream, Live, Qc)
_ENCODER = msgspec.msgpack.Encoder(enc_hook=str, order="deterministic")


class _Noting:
    """Deliberately no struct: msgspec would read one's fields unnoticed, and refuses this."""

    __slots__ = ("_path", "_reads", "_section")

    def __init__(self, section: Any, path: str, reads: Reads) -> None:
        self._section, self._path, self._reads = section, path, reads

    def __reduce__(self) -> tuple[Any, ...]:
        return _Noting, (self._section, self._path, self._reads)

    def __getattr__(self, name: str) -> Any:
        if isfunction(method := getattr(type(self._section), name, None)):
            return MethodType(method, self)
        value, path = getattr(self._section, name), f"{self._path}.{name}".removeprefix(".")
        if isinstance(value, _MIXED):
            return _Noting(value, path, self._reads)
        if path not in self._reads and path != "path":  # a project may move
            self._reads[path] = _digest(value)
        if _is_mixed_list(value):
            return [_Noting(each, f"{path}.{index}", self._reads) for index, each in enumerate(value)]
        return value

    def __eq__(self, other: object) -> bool:
        return bool(whole(self) == whole(other))

    def __hash__(self) -> int:
        return hash(whole(self))


def noting(survey: Survey, reads: Reads) -> Survey:
    """Serves as the survey, and adds to `reads`."""
    return cast(Survey, _Noting(survey, "", reads))


def reads_of(survey: Survey) -> Reads:
    """Of a noting survey that has been through another process."""
    return cast(_Noting, survey)._reads


def whole(section: T) -> T:
    """The plain section, all of which then counts as read."""
    if not isinstance(section, _Noting):
        return section
    for name in section._section.__struct_fields__:
        value = getattr(section, name)
        for each in value if isinstance(value, list) else [value]:
            whole(each)
    return cast(T, section._section)


def still_hold(reads: Mapping[str, str], survey: Survey) -> bool:
    """Whether each of these settings has the same value in this survey."""
    for path, was in reads.items():
        value: Any = survey
        try:
            for part in path.split("."):
                value = value[int(part)] if part.isdigit() else getattr(value, part)
        except (AttributeError, IndexError):
            return False
        if _digest(value) != was:
            return False
    return True


def _is_mixed_list(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], _MIXED)


def _digest(value: Any) -> str:
    return hashlib.sha256(_ENCODER.encode(len(value) if _is_mixed_list(value) else value)).hexdigest()[:12]
