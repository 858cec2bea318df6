"""The actions that `POST /api/action` takes, with their fields."""

import msgspec
from msgspec import inspect

from compatibility.comparing import losses
from towline_daemon.live import orders as for_live
from towline_daemon.switches import orders as for_the_logger

_FILLED_BY_THE_DASHBOARD = ("by", "origin")
_ALL = for_live.Order | for_the_logger.SetMode | for_the_logger.SetSwitch


def describe(orders=_ALL):
    """By the action, and then a field."""
    found = {}
    for order in inspect.type_info(orders).types:
        found[order.tag] = {}
        for field in order.fields:
            if field.encode_name not in _FILLED_BY_THE_DASHBOARD:
                default = {} if field.required else {"default": msgspec.to_builtins(field.default)}
                found[f"{order.tag} {field.encode_name}"] = {"takes": dict.fromkeys(_taken(field.type))} | default
    return found


def _taken(kind):
    """The JSON types and the choices."""
    if isinstance(kind, inspect.UnionType):
        return [name for each in kind.types for name in _taken(each)]
    if isinstance(kind, inspect.LiteralType):
        return list(kind.values)
    return [type(kind).__name__.removesuffix("Type").lower()]


def breaks(released, orders=_ALL):
    today = describe(orders)
    for name, facts in today.items():
        if name not in released and name.partition(" ")[0] in released and "default" not in facts:
            yield f"{name} is new and must be given"
    yield from losses(released, today)
