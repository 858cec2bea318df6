"""The steps of a `[[chain]]` with their settings, and how one is read from a table or from text."""

import math
import re
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, get_args

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError, suggestion
from towline_processing.survey.sections.base import Length, Metres, Positive, Section
from towline_processing.tracking.settings import TraceCount, TraceRanges, Tracking

Time = Annotated[float, Meta(ge=-1e5, le=1e5)]
Level = Time | str
"""Milliseconds, or a horizon's name with any milliseconds to add: "seabed - 0.5"."""
Velocity = Annotated[float, Meta(ge=100, le=10_000)]
Row = Annotated[list[float], Meta(min_length=1, max_length=1001)]
Weights = Annotated[int, Meta(ge=1, le=1001)] | Row
"""A number of equal weights, or the weights."""
AttributeName = Literal["amplitude", "phase", "cosine", "frequency", "envelope"]
GainMethod = Literal["nn", "pow", "lg", "exp", "agc", "agc_pow"]
COEFFICIENTS = {"nn": (2, 2), "pow": (2, 2), "lg": (3, 4), "exp": (3, 4)}


class Step(Section, frozen=True, tag_field="step", tag=str.lower, omit_defaults=True):
    one_of: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        if self.one_of and sum(getattr(self, key) is not None for key in self.one_of) != 1:
            raise ValueError(f"give one of {', '.join(f'`{key}`' for key in self.one_of)}")

    def __str__(self) -> str:
        """As it is typed on the command line."""
        settings = msgspec.to_builtins(self)
        return " ".join([settings.pop("step"), *(f"{key}={_as_text(value)}" for key, value in settings.items())])


class End(Step, frozen=True):
    """Cuts or lengthens the traces."""

    one_of = ("time", "samples")
    time: Time | None = None
    samples: Annotated[int, Meta(ge=1, le=65_535)] | None = None


class Delay(Step, frozen=True):
    """Makes the traces begin at one time."""

    time: Annotated[int, Meta(ge=-32_768, le=32_767)]


class Resample(Step, frozen=True):
    """Repeats or drops samples."""

    interval: Annotated[int, Meta(ge=1, le=65_535)]


class Unify(Step, frozen=True):
    """Gives all traces one interval, delay and length."""


class Shift(Step, frozen=True):
    """Moves a horizon to a time or another horizon."""

    to: Level
    horizon: Level = "seabed"


class Bandpass(Step, frozen=True):
    """Keeps a band of frequencies."""

    low: Positive | None = None
    high: Positive | None = None
    order: Annotated[int, Meta(ge=1, le=16)] = 4

    def __post_init__(self) -> None:
        if not (self.low or self.high) or (self.low or 0) >= (self.high or math.inf):
            raise ValueError("give `low` or `high` or both, in Hz, with low below high")


class Filter(Step, frozen=True):
    """Slides weights along or across the traces."""

    one_of = ("along", "across", "kernel", "round")
    along: Weights | None = None
    across: Weights | None = None
    kernel: Annotated[list[Row], Meta(min_length=1, max_length=1001)] | None = None
    round: Row | None = None
    normalise: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kernel and len(set(map(len, self.kernel))) > 1:
            raise ValueError("the rows of `kernel` must have one length")


class Normalise(Step, frozen=True):
    """Evens out the traces' levels."""

    method: Literal["mean", "absolute", "deviation"] = "absolute"
    top: Level | None = None
    bottom: Level | None = None
    ignore: float | None = None


class Gain(Step, frozen=True):
    """Amplifies by time, or by the signal's level."""

    one_of = ("coefficients", "window")
    method: GainMethod = "agc"
    coefficients: Row | None = None
    window: Annotated[float, Meta(gt=0, le=1e5)] | None = None
    start: Level | None = None
    most: Annotated[float, Meta(gt=0)] | None = None

    def __post_init__(self) -> None:
        if self.method not in COEFFICIENTS:
            return super().__post_init__()
        least, most = COEFFICIENTS[self.method]
        if self.window or not least <= len(self.coefficients or ()) <= most:
            names = "A, B" if most == 2 else "A, B, C, and perhaps dt"
            raise ValueError(f"the {self.method} gain takes `coefficients` {names}, and no `window`")
        return None


class Fill(Step, frozen=True):
    """Sets the samples between two levels."""

    top: Level | None = None
    bottom: Level | None = None
    value: float = 0.0

    def __post_init__(self) -> None:
        if self.top is None and self.bottom is None:
            raise ValueError("give `top` or `bottom` or both")


class Attribute(Step, frozen=True):
    """Takes an attribute of the analytic signal."""

    name: AttributeName = "amplitude"


class Seabed(Step, frozen=True):
    """Tracks the seabed."""

    top: Level | None = None
    bottom: Level | None = None
    at: Literal["auto", "peak", "edge"] = "auto"
    max_slope: Positive | None = None
    traces: TraceRanges = ()
    despike: Positive | None = None
    smooth: TraceCount = 1
    edits: str | None = None

    def __post_init__(self) -> None:
        self.tracking()

    def tracking(self) -> Tracking:
        return Tracking(max_slope=self.max_slope, traces=self.traces, despike=self.despike, smooth=self.smooth)


class Horizons(Step, frozen=True):
    """Loads picks."""

    file: str


class Swell(Step, frozen=True):
    """Moves the traces onto a smoothed seabed."""

    period: Annotated[float, Meta(gt=0, le=600)] = 10.0
    traces: Annotated[float, Meta(ge=1, le=5000)] | None = None


class Heave(Step, frozen=True):
    """Takes out the transducer's height."""

    file: str | None = None
    draught: Length = 0.0
    velocity: Velocity = 1500.0


class Tide(Step, frozen=True):
    """Takes out the tide."""

    one_of = ("stream", "file", "level")
    stream: str | None = None
    file: str | None = None
    level: Metres | None = None
    velocity: Velocity = 1500.0


class Multibeam(Step, frozen=True):
    """Moves the seabed onto a grid of depths."""

    file: str
    cell: Positive | None = None
    positive: Literal["down", "up"] = "down"
    velocity: Velocity = 1500.0


class Pipe(Step, frozen=True):
    """Adds a pipeline's hyperbola as a horizon."""

    file: str
    radius: Length
    cover: Metres = 0.0
    top: Time | None = None
    velocity: Velocity = 1500.0


class Depth(Step, frozen=True):
    """Converts time to depth."""

    water: Velocity = 1500.0
    sediment: Velocity | None = None
    below: dict[str, Velocity] = {}
    spacing: Annotated[int, Meta(ge=1, le=65_535)] | None = None
    top: Annotated[int, Meta(ge=-32_768, le=32_767)] | None = None


STEPS = {kind.__name__.lower(): kind for kind in Step.__subclasses__()}


def _as_text(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{_as_text(key)}={_as_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_as_text, value))}]"
    if isinstance(value, str):
        return value if re.fullmatch(r"[^\W\d][\w./-]*", value) else msgspec.json.encode(value).decode()
    return str(value).lower().removesuffix(".0")


def _settings_of(text: str) -> dict[str, Any]:
    name, *parts = re.split(r"\s+(\w+)\s*=(?![^{]*\})\s*", text.strip())  # but not at a key within braces
    if len(words := name.split()) > 1:
        raise InputError(f'step {words[0]}: write each setting as key=value, as in "bandpass low=2000 high=8000"')
    settings: dict[str, Any] = {"step": name}
    for key, value in zip(parts[::2], parts[1::2], strict=True):
        try:
            settings[key] = tomllib.loads(f"value = {value}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            settings[key] = value  # a word needs no quotes
    return settings


def step_from(given: str | Mapping[str, Any] | Step) -> Step:
    """From a table of the survey file, or from text such as "bandpass low=2000 high=8000".

    >>> print(step_from("gain method = exp coefficients=[0, 0.01, 0] start=seabed - 1"))
    gain method=exp coefficients=[0,0.01,0] start="seabed - 1"
    """
    if isinstance(given, Step):
        return given
    settings = _settings_of(given) if isinstance(given, str) else dict(given)
    if not isinstance(name := settings.get("step"), str):
        raise InputError('each step needs its name, as in { step = "bandpass", low = 2000 }')
    settings = {key.lower(): value for key, value in settings.items()} | {"step": (name := name.lower())}
    if name not in STEPS:
        raise InputError(f"there is no step {name!r}; {suggestion(name, STEPS)}")
    fields = {field.name: field.type for field in msgspec.structs.fields(STEPS[name])}
    if unknown := [key for key in settings if key not in ("step", *fields)]:
        raise InputError(f"step {name}: unknown key {unknown[0]!r}; {suggestion(unknown[0], fields)}")
    try:
        return msgspec.convert(settings, STEPS[name])
    except msgspec.ValidationError as problem:
        cause, _, key = str(problem).removesuffix("`" if " - at " in str(problem) else "").partition(" - at `$.")
        if cause.startswith("Invalid enum"):
            cause = f"{settings[key]!r} is not allowed; choose from {', '.join(get_args(fields[key]))}"
        elif cause.endswith("got `str`") and key in settings:
            cause = f"{settings[key]!r} is no number; write one as 2.5, and several as [1,2,1]"
        raise InputError(": ".join(filter(None, [f"step {name}", key, cause]))) from None
