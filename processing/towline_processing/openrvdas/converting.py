"""From the files of OpenRVDAS to the text of a survey file. It opens nothing but those files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import msgspec

from towline_formats.errors import InputError
from towline_processing.derived.recipes import check_derived
from towline_processing.openrvdas import writing
from towline_processing.openrvdas.cruise import Cruise, cruise_of, is_cruise
from towline_processing.openrvdas.definitions import Definitions, DeviceType, named_formats
from towline_processing.openrvdas.documents import Finder, Mapping, merged
from towline_processing.openrvdas.loggers import Source, fit_name, modes_of, sources_of
from towline_processing.openrvdas.messages import Decoding, Messages
from towline_processing.openrvdas.old_logs import set_files
from towline_processing.openrvdas.remarks import Remarks, one_line
from towline_processing.openrvdas.true_wind import Origin, true_winds
from towline_processing.survey.checks import problems
from towline_processing.survey.schema import file_type, survey_of

_PATH_ARGUMENTS = ("definition_path", "message_path", "sensor_path", "sensor_model_path")
# The oldest shape stands first, so that a newer definition takes its place.
_USUAL_FOLDERS = (
    "local/message",
    "local/sensor_model",
    "local/sensor",
    "logger/devices",
    "contrib/devices",
    "local/devices",
)


@dataclass
class Conversion:
    text: str
    remarks: list[str]
    counts: dict[str, int]


def convert(paths: Sequence[Path], output: Path, root: Path | None = None, logs: Path | None = None) -> Conversion:
    """`paths` are a cruise file, definitions, or folders of them. With `logs`, the streams name their old logs."""
    remarks = Remarks()
    cruise, definitions = _read(paths, Finder(root, remarks), remarks)
    if cruise.loggers:
        sources = [
            each for each in sources_of(cruise, remarks) if _is_accepted({"stream": [each.keys]}, each.name, remarks)
        ]
    else:
        sources = _sources_without_ports(definitions, remarks)
    messages = Messages(remarks)
    origins = _set_instruments(sources, definitions, messages, remarks)
    if not sources:
        for name in definitions.types if not cruise.loggers else ():
            if messages.decoding_of(definitions.device_type(name)).library_messages:
                remarks.to_check(name, "the library has some or all of its messages, which need no [[message]]")
        if not (messages.declared or remarks.lines()):
            raise InputError(f"{paths[0]}: there is no logger, device or device type in it")
        if not messages.declared and (cruise.loggers or not definitions.types):
            raise InputError("\n".join([f"{paths[0]}: nothing could be carried over", *remarks.lines()[1:]]))
    if logs:
        set_files(sources, logs, output.parent, remarks)
    content = {"stream": [each.keys for each in sources], "message": messages.declared}
    winds = true_winds(cruise, origins, [each.name for each in sources], remarks)
    content["derived"] = [each for each in winds if _is_accepted(content | {"derived": [each]}, each["name"], remarks)]
    for wind in content["derived"]:
        remarks.to_check(wind["name"], "a true wind has the columns TrueWindDirection and TrueWindSpeed, in m/s")
    content["mode"] = modes_of(cruise, sources, remarks)
    if sources:
        remarks.to_check("[clock], [project], [vessel]", "OpenRVDAS has no time source, grid or offsets; add them")

    parts = ["\n".join(f"# {line}" for line in [one_line(f"From {paths[0].name} of OpenRVDAS."), *remarks.lines()])]
    if cruise.name:
        parts.append(writing.table("[project]", {"name": cruise.name}))
    if cruise.loggers:
        parts.append(writing.table("[bus]", {}, "for `towline live` and the dashboard"))
    for source in sources:
        device = definitions.devices.get(source.device)
        parts.append(writing.table("[[stream]]", source.keys, device.about if device else ""))
    parts += [writing.table(f"[[{key}]]", each) for key in ("mode", "derived", "message") for each in content[key]]
    return Conversion("\n\n".join(parts) + "\n", remarks.lines(), {key: len(each) for key, each in content.items()})


def _read(paths: Sequence[Path], finder: Finder, remarks: Remarks) -> tuple[Cruise, Definitions]:
    files = [each for path in paths for each in (sorted(path.rglob("*.y*ml")) if path.is_dir() else [path])]
    if not files:
        raise InputError(f"{paths[0]}: there is no YAML file in it")
    seen: set[Path] = set()
    documents = [each for file in files for each in finder.with_includes(file, seen)]
    if sum("loggers" in each and "cruise" in each for each in documents) > 1:
        raise InputError("these are several cruise files; name one of them, and the definitions")
    content: Mapping = {}
    for document in documents:
        if is_cruise(document) or "config_templates" in document or "modes" in document:
            content = merged(content, document)
    cruise = cruise_of(content, remarks)

    definitions = Definitions(remarks)
    for document in [*_named_definitions(cruise, files[0], finder, seen), *documents]:
        definitions.add(document)
    return cruise, definitions


def _named_definitions(cruise: Cruise, file: Path, finder: Finder, seen: set[Path]) -> Iterator[Mapping]:
    """Those that the parsers name, or else those in the usual folders."""
    named = [str(each.arguments.get(key) or "") for each in cruise.components() for key in _PATH_ARGUMENTS]
    patterns = dict.fromkeys(pattern.strip() for each in named for pattern in each.split(",") if pattern.strip())
    own = [each for pattern in patterns for each in finder.documents(pattern, file, seen)]
    for pattern in (f"{folder}/*.yaml" for folder in _USUAL_FOLDERS) if cruise.loggers and not own else ():
        if finder.under_root(pattern, file):
            yield from finder.documents(pattern, file, seen)
    yield from own


def _sources_without_ports(definitions: Definitions, remarks: Remarks) -> list[Source]:
    sources: list[Source] = []
    for device in definitions.devices:
        sources.append(Source({"name": fit_name(device, [each.name for each in sources])}, device))
        remarks.to_check(sources[-1].name, "only a cruise file has the `port`")
    return sources


def _set_instruments(
    sources: list[Source], definitions: Definitions, messages: Messages, remarks: Remarks
) -> dict[str, Origin]:
    """Returns the origin of each field that the library decodes, by the device's name for it."""

    @cache
    def decoding_of(name: str) -> Decoding:
        return messages.decoding_of(definitions.device_type(name))

    origins = {}
    for source in sources:
        device = definitions.devices.get(source.device)
        if source.patterns:
            decoding = messages.decoding_of(DeviceType(source.name, list(named_formats(source.patterns))))
        elif device and device.type in definitions.types:
            decoding = decoding_of(device.type)
        else:
            absent = f"its type {device.type} is not defined" if device else "no device of this name is defined"
            remarks.to_check(source.name, f"{absent}, so only messages that say what they are will be decoded")
            continue
        if decoding.instrument:
            source.keys["instrument"] = decoding.instrument if len(decoding.instrument) > 1 else decoding.instrument[0]
        if decoding.library_messages:
            remarks.to_check(source.name, "the library's messages have Towline's column names, units and signs")
        names = device.names if device else {}
        if any(key != name for key, name in names.items()):
            remarks.left_out(source.name, "the device's own names for its fields; a value is STREAM.Column")
        for field, held_by in decoding.library_messages.items():
            origins[names.get(field, field)] = Origin(source, held_by[0])
    for name in sorted(definitions.devices.keys() - {each.device for each in sources}):
        remarks.left_out(name, "a device that no stream reads")
    return origins


def _is_accepted(content: Mapping, place: str, remarks: Remarks) -> bool:
    """Whether `towline check` would take it."""
    try:
        survey = survey_of(msgspec.convert(content, file_type()), Path("survey.toml"))
        if problem := next(problems(survey), None):
            raise InputError(problem[1])
        check_derived(survey)
    except (InputError, msgspec.ValidationError) as error:
        remarks.left_out(place, f"all of it: {error}")
        return False
    return True
