"""The survey file as a whole. Its sections are in `sections/`, and with the subjects that register them."""

import os
from functools import cache
from pathlib import Path
from typing import Any, cast

import msgspec

from towline_formats.errors import InputError, suggestion
from towline_formats.messages import MessageDeclaration
from towline_processing.survey.sections.base import Section, T
from towline_processing.survey.sections.cleaning import Clean
from towline_processing.survey.sections.clock import Clock, Computer
from towline_processing.survey.sections.derived import Derived, Underway
from towline_processing.survey.sections.deviations import Deviations
from towline_processing.survey.sections.fixes import Fixes
from towline_processing.survey.sections.influx import Influx
from towline_processing.survey.sections.judging import Judging
from towline_processing.survey.sections.live import Dashboard, Live, Qc
from towline_processing.survey.sections.logger import Bus, Log
from towline_processing.survey.sections.modes import Mode, Zone
from towline_processing.survey.sections.objects import Point, Towed, Vessel
from towline_processing.survey.sections.products import Layer, SensorTable, Tide
from towline_processing.survey.sections.project import Override, Project, Tolerances
from towline_processing.survey.sections.streams import READING_KEYS, Stream
from towline_processing.survey.sections.watch import Watch
from towline_processing.survey.subjects import section_keys


class SurveyFile(Section, frozen=True, kw_only=True):
    log: Log = Log()
    bus: Bus | None = None
    clock: Clock | None = None
    streams: list[Stream] = msgspec.field(default_factory=list, name="stream")
    messages: list[MessageDeclaration] = msgspec.field(default_factory=list, name="message")
    computers: list[Computer] = msgspec.field(default_factory=list, name="computer")
    project: Project = Project()
    vessel: Vessel | None = None
    points: list[Point] = msgspec.field(default_factory=list, name="point")
    towed: list[Towed] = []
    cleaning: list[Clean] = msgspec.field(default_factory=list, name="clean")
    tide: Tide | None = None
    layers: list[Layer] = msgspec.field(default_factory=list, name="layer")
    tables: list[SensorTable] = msgspec.field(default_factory=list, name="table")
    overrides: list[Override] = msgspec.field(default_factory=list, name="override")
    judge: Judging = Judging()
    deviations: Deviations = Deviations()
    tolerances: Tolerances = Tolerances()
    modes: list[Mode] = msgspec.field(default_factory=list, name="mode")
    zones: list[Zone] = msgspec.field(default_factory=list, name="zone")
    live: Live = Live()
    qc: Qc = Qc()
    dashboard: Dashboard = Dashboard()
    derived: list[Derived] = []
    underway: Underway = Underway()
    influx: Influx | None = None
    watch: Watch = msgspec.field(default_factory=Watch)
    fixes: Fixes = Fixes()


class Survey(SurveyFile, frozen=True, kw_only=True):
    """A survey file that has been read and checked. Its sections and their keys are attributes.

    `unread` names the sections that were passed over, because a plug-in that may own them is broken.
    """

    path: Path = Path("survey.toml")
    unread: tuple[str, ...] = ()
    # Released arguments of this class. In a loaded survey their subjects give them their types and defaults.
    recordings: Any = msgspec.field(default_factory=list, name="recording")
    chains: Any = msgspec.field(default_factory=list, name="chain")
    magnetometers: Any = msgspec.field(default_factory=list, name="magnetometer")
    magnetics: Any = msgspec.field(default_factory=lambda: file_type()().magnetics)  # type: ignore[attr-defined]
    streamer: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _survey_of, (msgspec.structs.asdict(self),)

    def resolve(self, path: str) -> Path:
        """A path of the survey file, which is relative to that file."""
        return self.path.parent / os.path.expanduser(path)  # noqa: PTH111 - pathlib's raises on an unknown user

    @property
    def stream_names(self) -> list[str]:
        """The names of the streams, in the order of the file."""
        return [stream.name for stream in self.streams]

    def stream(self, name: str) -> Stream:
        """The `[[stream]]` of that name."""
        for stream in self.streams:
            if stream.name == name:
                return stream
        raise InputError(f"{self.path}: there is no stream {name!r}; {suggestion(name, self.stream_names)}")

    def require(self, value: T | None, what: str) -> T:
        """The value, or if it is None an `InputError` that says `what` is missing from the file."""
        if value is None:
            raise InputError(f"{self.path}: {what} is missing, and this command needs it")
        return value

    def socket_address(self, address: str) -> str:
        """A bus address for ZeroMQ, with an `ipc://` path made absolute."""
        scheme, _, place = address.partition("://")
        return f"ipc://{self.resolve(place).absolute()}" if scheme == "ipc" and not place.startswith("@") else address

    @property
    def bus_address(self) -> str:
        """Where the logger publishes, for a ZeroMQ client."""
        return self.socket_address(self.require(self.bus, "[bus]").address)

    @property
    def live_address(self) -> str:
        """Where `towline live` publishes: by default the port after the logger's, or its path with -live."""
        bus = (self.bus or Bus()).address
        host, _, port = bus.rpartition(":")
        return self.socket_address(
            self.live.address or (f"{host}:{int(port) + 1}" if bus[:3] == "tcp" else f"{bus}-live")
        )

    @property
    def objects(self) -> list[str]:
        """The names of all that gets a position: the vessel, its points and its towed bodies."""
        return ["vessel", *(point.name for point in self.points), *(body.name for body in self.towed)]

    @property
    def beacons(self) -> dict[str, list[str | int | None]]:
        """The streams that aid or place a body on any line, each with the `transponder` of those bodies."""
        found: dict[str, list[str | int | None]] = {}
        for body in self.towed:
            for change in ({}, *(each.towed[body.name] for each in self.overrides if body.name in each.towed)):
                if stream := change.get("usbl", body.usbl):
                    found.setdefault(stream, []).append(change.get("transponder", body.transponder))
        return found

    @property
    def timed_overrides(self) -> list[Override]:
        """Each `[[override]]` that has a time and names no lines."""
        return [each for each in self.overrides if not each.lines]

    def read_options(self, stream: Stream) -> dict[str, Any]:
        """Keywords with which `towline_formats.logs` reads a stream as the survey file says."""
        what_it_sends = {"declared": self.messages, "instrument": stream.decoded_as(self.messages)}
        return {key: getattr(stream, key) for key in READING_KEYS} | what_it_sends


class _PluggedOverride(Override, frozen=True):
    def __reduce__(self) -> tuple[Any, ...]:
        return _override_of, (msgspec.structs.asdict(self),)


@cache
def override_type() -> type[Override]:
    """With the registered sections that may change from line to line."""
    fields: list[Any] = [
        (each.key, dict[str, dict[str, Any]] if each._is_list else dict[str, Any], {})
        for each in section_keys()
        if each.by_line
    ]
    return cast(type[Override], msgspec.defstruct("Override", fields, bases=(_PluggedOverride,), frozen=True))


@cache
def _with_subjects(base: type[SurveyFile]) -> Any:
    overrides: Any = ("overrides", list[override_type()], msgspec.field(default_factory=list, name="override"))  # type: ignore[misc]
    fields = [overrides, *(each._field for each in section_keys())]
    return msgspec.defstruct(base.__name__, fields, bases=(base,), frozen=True, kw_only=True)


def file_type() -> type[SurveyFile]:
    """All that a survey file may hold: the sections above, and those of the registered subjects."""
    return cast(type[SurveyFile], _with_subjects(SurveyFile))


def survey_of(parsed: SurveyFile, path: Path, unread: tuple[str, ...] = ()) -> Survey:
    return _survey_of(msgspec.structs.asdict(parsed) | {"path": path, "unread": unread})


def _survey_of(fields: dict[str, Any]) -> Survey:
    return cast(Survey, _with_subjects(Survey)(**fields))


def _override_of(fields: dict[str, Any]) -> Override:
    return override_type()(**fields)
