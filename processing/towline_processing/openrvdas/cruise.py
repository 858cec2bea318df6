"""A cruise file with its templates and variables filled in: the loggers, their configs, and the modes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import yaml

from towline_processing.openrvdas.documents import Mapping, as_items, as_mapping, as_name
from towline_processing.openrvdas.remarks import Remarks

VARIABLE = re.compile(r"<<([^<>|]+)(?:\|([^<>]*))?>>")
_MOST_NESTING = 5


class Component(NamedTuple):
    """A reader, a transform or a writer."""

    kind: str
    arguments: Mapping


@dataclass
class Cruise:
    """`loggers` has each logger's configs by name, and `modes` the name of each logger's config."""

    name: str | None
    loggers: dict[str, dict[str, Mapping]]
    modes: dict[str, dict[str, str]]
    default_mode: str | None

    def components(self, logger: str | None = None) -> Iterator[Component]:
        for name, configs in self.loggers.items():
            if logger in (None, name):
                for config in configs.values():
                    yield from components(config)


def components(config: Any) -> Iterator[Component]:
    """All of a config's, also those inside others, but for those that only take its error messages."""
    if isinstance(config, list):
        for each in config:
            yield from components(each)
    elif isinstance(config, dict):
        if "class" in config and not str(config["class"]).startswith("Composed"):
            yield Component(str(config["class"]), as_mapping(config.get("kwargs")))
        for key, value in config.items():
            if key != "stderr_writers":
                yield from components(value)


def is_cruise(content: Mapping) -> bool:
    return any(key in content for key in ("loggers", "configs", "readers", "logger_templates", "variables"))


def cruise_of(content: Mapping, remarks: Remarks) -> Cruise:
    variables = as_mapping(content.get("variables"))
    listed = {name: as_mapping(each) for name, each in as_mapping(content.get("configs")).items()}
    loggers = {}
    for name, logger in (as_mapping(content.get("loggers")) or _implied_loggers(content, listed)).items():
        name = str(filled(name, variables))
        loggers[name] = dict(_configs(name, as_mapping(logger), content, listed, remarks))
    modes = {
        name: _mode(name, chosen, loggers, remarks)
        for name, chosen in as_mapping(filled(content.get("modes"), variables)).items()
    }
    about = as_mapping(filled(content.get("cruise"), variables))
    default = filled(content.get("default_mode", next(iter(modes), None)), variables)
    name = str(about.get("id") or "")
    return Cruise(None if VARIABLE.search(name) else name, loggers, modes, as_name(default) if modes else None)


def _implied_loggers(content: Mapping, listed: Mapping) -> Mapping:
    """A file may be one config alone, or have only configs and modes."""
    if "readers" in content:
        return {str(content.get("name") or "logger"): {"configs": {"on": content}}}
    loggers: Mapping = {}
    for mode in as_mapping(content.get("modes")).values():
        for logger, config in as_mapping(mode).items():
            loggers.setdefault(logger, {"configs": []})["configs"].append(config)
    return loggers or {name: {"configs": [name]} for name in listed}


def _configs(
    name: str, logger: Mapping, content: Mapping, listed: Mapping, remarks: Remarks
) -> Iterator[tuple[str, Mapping]]:
    def from_template(kind: str, user: Mapping) -> Mapping:
        if (wanted := user.get(kind)) is None:
            return user
        if not (template := as_mapping(as_mapping(content.get(f"{kind}s")).get(str(wanted)))):
            remarks.left_out(name, f"the template {wanted} is in none of the files")
        return template | user

    variables = as_mapping(content.get("variables")) | {"logger": name} | as_mapping(logger.get("variables"))
    configs = from_template("logger_template", logger).get("configs")
    if isinstance(configs, dict):
        found = {f"{name}-{key}": as_mapping(each) for key, each in configs.items()}
    else:
        names = [as_name(each) for each in as_items(filled(configs, variables))]
        found = {each: listed[each] for each in names if each in listed}
        for absent in (each for each in names if each not in listed):
            remarks.left_out(name, f"the config {absent} is in none of the files")
    for key, config in found.items():
        own = variables | as_mapping(config.get("variables"))
        yield str(filled(key, own)), filled(from_template("config_template", config), own)


def _mode(name: str, chosen: Any, loggers: dict[str, dict[str, Mapping]], remarks: Remarks) -> dict[str, str]:
    """A mode names a config for each logger, or lists the configs."""
    if isinstance(chosen, dict):
        pairs = [(logger, as_name(config)) for logger, config in chosen.items()]
    else:
        owners = {config: logger for logger, configs in loggers.items() for config in configs}
        pairs = [(owners.get(as_name(config), ""), as_name(config)) for config in as_items(chosen)]
    mode = {}
    for logger, config in pairs:
        if known := [each for each in (config, f"{logger}-{config}") if each in loggers.get(logger, {})]:
            mode[logger] = known[0]
        elif loggers.get(logger) != {}:
            remarks.left_out(f"mode {name}", f"no logger has the config {config}")
    return mode


def filled(value: Any, variables: Mapping) -> Any:
    """With `<<name>>` and `<<name|default>>` replaced. A variable that stands alone keeps its type."""
    if isinstance(value, dict):
        return {as_name(filled(key, variables)): filled(each, variables) for key, each in value.items()}
    if isinstance(value, list):
        return [filled(each, variables) for each in value]

    def value_of(found: re.Match[str]) -> Any:
        if (name := found[1].strip()) in variables:
            return variables[name]
        return found[0] if found[2] is None else _default_value(found[2])

    for _ in range(_MOST_NESTING):
        if not isinstance(value, str) or len(value) > 10_000:
            break
        whole = VARIABLE.fullmatch(value)
        value = value_of(whole) if whole else VARIABLE.sub(lambda found: str(value_of(found)), value)
    return value


def _default_value(default: str) -> Any:
    is_plain = re.fullmatch(r"[-+]?\d{1,18}(\.\d+)?|true|false|null", default.strip())
    return yaml.safe_load(default) if is_plain else default.strip()
