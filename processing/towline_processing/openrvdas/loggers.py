"""Streams and modes, from the loggers of a cruise file."""

import re
from dataclasses import dataclass, field

from towline_formats.errors import InputError
from towline_formats.text.names import unique
from towline_processing.openrvdas.cruise import Component, Cruise, components
from towline_processing.openrvdas.documents import Mapping
from towline_processing.openrvdas.readers import stream_keys
from towline_processing.openrvdas.remarks import Remarks

_DONE_ANYWAY = re.compile(r"(Timestamp|Prefix|Parse\w*|ToJSON|FromJSON|ToDASRecord|TrueWinds)Transform")
_FILE_WRITER = re.compile(r"(Regex)?LogfileWriter|(Text)?FileWriter")
_DATABASE_WRITER = re.compile(r"(Database|InfluxDB|Postgres\w*|Timescale\w*)Writer")
_INSTEAD = {
    "LogfileWriter": "its path; Towline writes to `dir` of [log], and a [[log.mirror]] gives the old format too",
    "UDPWriter": "the records that it sends; a stream's `forward` sends them without a name and a stamp",
    "NetworkWriter": "the records that it sends; a stream's `forward` sends them without a name and a stamp",
    "InfluxDBWriter": "name the server under [influx]",
    "CachedDataWriter": "the displays; `towline live` and `towline dashboard` take their place",
    "GeofenceTransform": "see [[zone]]",
    "InterpolationTransform": "see `average` of [[derived]]",
    "SubsampleTransform": "see `average` of [[derived]]",
    "ModifyValueTransform": "see `calibrate` and `formula` of [[derived]]",
    "QCFilterTransform": "see [[qc.range]]",
    "SliceTransform": "Towline logs and decodes the whole line",
}


@dataclass
class Source:
    """A stream to be. `device` is its name in the definitions, and `configs` are those that read it."""

    keys: Mapping
    device: str
    configs: set[tuple[str, str]] = field(default_factory=set)
    patterns: object = None

    @property
    def name(self) -> str:
        return str(self.keys["name"])


def fit_name(name: str, taken: list[str]) -> str:
    """As the survey file wants the name of a stream, a mode or a derived value."""
    plain = re.sub(r"[^\w.+-]+", "_", name).lstrip("_.+-")[:60] or "unnamed"
    return plain + unique(plain.lower(), {each.lower() for each in taken})[len(plain) :]


def sources_of(cruise: Cruise, remarks: Remarks) -> list[Source]:
    by_port: dict[str, Source] = {}
    for logger, configs in cruise.loggers.items():
        # Where the configs differ, the one that writes the files has the settings that matter.
        for name, config in sorted(configs.items(), key=lambda item: not _writes_files(item[1])):
            parts = list(components(config))
            for reader in (each for each in parts if each.kind.endswith("Reader")):
                if keys := _keys_of_instrument(cruise, logger, reader, remarks):
                    source = by_port.get(keys["port"]) or _new_source(logger, keys, parts, list(by_port.values()))
                    by_port[keys["port"]] = source
                    _remark_on_sharing(source, logger, keys, remarks)
                    source.configs.add((logger, name))
                    source.patterns = source.patterns or _argument(parts, "Parse", "field_patterns")
        for kind in dict.fromkeys(each.kind for each in cruise.components(logger)):
            if not (kind.endswith("Reader") or _DONE_ANYWAY.fullmatch(kind)):
                remarks.left_out(logger, f"{kind}: {_INSTEAD[kind]}" if kind in _INSTEAD else kind)
    return list(by_port.values())


def _keys_of_instrument(cruise: Cruise, logger: str, reader: Component, remarks: Remarks) -> Mapping | None:
    try:
        if _is_relay(cruise, logger, reader):
            raise InputError("it reads what other loggers send, and those are streams themselves")
        return stream_keys(reader, logger, remarks)
    except InputError as error:
        remarks.left_out(logger, f"no stream: {error}")
        return None


def _new_source(logger: str, keys: Mapping, parts: list[Component], others: list[Source]) -> Source:
    name = fit_name(logger, [each.name for each in others])
    return Source({"name": name, **keys}, str(_argument(parts, "PrefixTransform", "prefix") or logger))


def _remark_on_sharing(source: Source, logger: str, keys: Mapping, remarks: Remarks) -> None:
    if source.configs and logger not in dict(source.configs):
        remarks.left_out(logger, f"no stream of its own: {keys['port']} is logged as {source.name}")
    elif source.keys != {"name": source.name, **keys}:
        remarks.left_out(logger, "the other settings that some of its configs have for the same port")


def _argument(parts: list[Component], kind: str, key: str) -> object:
    return next((each.arguments[key] for each in parts if kind in each.kind and key in each.arguments), None)


def _udp_port(component: Component) -> str | None:
    if component.kind.startswith(("UDP", "Network")):
        return str(component.arguments.get("port") or component.arguments.get("network")).rpartition(":")[2]
    return None


def _is_relay(cruise: Cruise, logger: str, reader: Component) -> bool:
    """Its own logger does not count, which may pass what it hears on to another network, on the same port."""
    port = _udp_port(reader)
    others = (each for name in cruise.loggers if name != logger for each in cruise.components(name))
    return bool(port) and any(each.kind.endswith("Writer") and _udp_port(each) == port for each in others)


def _writes_files(config: Mapping) -> bool:
    """Without a name, a file writer prints."""
    writers = (each for each in components(config) if _FILE_WRITER.fullmatch(each.kind))
    return any(each.arguments.get("filebase") or each.arguments.get("filename") for each in writers)


def modes_of(cruise: Cruise, sources: list[Source], remarks: Remarks) -> list[Mapping]:
    modes: list[Mapping] = []
    for name, chosen in cruise.modes.items() if sources else ():
        configs = {(logger, config): cruise.loggers[logger][config] for logger, config in chosen.items()}
        switches: dict[str, list[str]] = {"logged": [], "watched": [], "off": []}
        for source in sources:
            own = [config for key, config in configs.items() if key in source.configs]
            if any(_reaches_a_file(each, list(configs.values())) for each in own):
                switches["logged"].append(source.name)
            else:
                switches["watched" if own else "off"].append(source.name)
        most = max(switches, key=lambda switch: len(switches[switch]))
        mode = {"name": fit_name(name, [each["name"] for each in modes]), "others": most}
        modes.append(mode | {switch: names for switch, names in switches.items() if names and switch != most})
        has_database = any(_DATABASE_WRITER.fullmatch(each.kind) for each in components(list(configs.values())))
        if switches["watched"] and has_database:
            remarks.to_check(f"mode {mode['name']}", "a stream without a file is watched, so no database gets it")
        if name == cruise.default_mode and (switches["watched"] or switches["off"]):
            cause = f"Towline logs every stream until a mode is set, as by `towline mode SURVEY.toml {mode['name']}`"
            remarks.left_out("default_mode", cause)
    return modes


def _reaches_a_file(config: Mapping, running: list[Mapping]) -> bool:
    """By itself, or through a logger that writes down what it sends."""
    sent_to = {_udp_port(each) for each in components(config) if each.kind.endswith("Writer")} - {None}
    listeners = [
        other
        for other in running
        if any(each.kind.endswith("Reader") and _udp_port(each) in sent_to for each in components(other))
    ]
    return any(map(_writes_files, [config, *listeners]))
