"""The board as Prometheus metrics. What is stale is left out, rather than repeated."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from towline_daemon.dashboard.board import Board
from towline_formats.switch_record import SWITCHES

_FRESH = 4.0
_VALUE_LASTS = 30.0


class _Collector(Collector):
    def __init__(self, board: Board, now: float) -> None:
        self._board, self._now = board, now
        self._families: dict[str, GaugeMetricFamily | CounterMetricFamily] = {}

    def _add(self, name: str, about: str, value: float | None, **labels: str) -> None:
        if name not in self._families:
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            self._families[name] = kind(f"towline_{name}", about, labels=list(labels))
        if value is not None:
            self._families[name].add_metric(list(labels.values()), value)

    def collect(self) -> Iterator[Metric]:
        board, now, add = self._board, self._now, self._add
        for address, (heard, status) in board.loggers.items():
            add("logger_up", "Whether the logger is heard", now - heard < _FRESH, logger=address)
            if status is None or now - heard >= _FRESH:
                continue
            clock = status["clock"]
            for quality in "PNHU":
                add(
                    "clock_quality",
                    "1 for the present quality",
                    clock["quality"] == quality,
                    logger=address,
                    quality=quality,
                )
            add("clock_offset_seconds", "PC clock less UTC", clock["pc_offset"], logger=address)
            add("clock_error_seconds", "Error estimate of UTC", clock["error"], logger=address)
            for name, stream in status["streams"].items():
                add("stream_messages_total", "Messages logged", stream["messages"], logger=address, stream=name)
                add("stream_rate_hertz", "Messages per second", stream["rate"], logger=address, stream=name)
                add("stream_age_seconds", "Time since the last message", stream["age"], logger=address, stream=name)
                for switch in SWITCHES:
                    is_set = stream.get("switch", "logged") == switch
                    add("stream_switch", "1 for the present switch", is_set, logger=address, stream=name, switch=switch)
            for disk in status["disks"]:
                where = {"logger": address, "folder": disk["folder"]}
                add("disk_free_bytes", "Space above the reserve", disk["free_mb"] and disk["free_mb"] * 1e6, **where)
                add("disk_lost_messages_total", "Messages that were not written", disk["lost"], **where)
        heard, live = board.live
        add("live_up", "Whether towline live is heard", now - heard < _FRESH)
        if live and now - heard < _FRESH:
            for severity in ("notice", "warning", "alarm"):
                add(
                    "alarms",
                    "Active alarms",
                    sum(each["severity"] == severity for each in live["alarms"]),
                    severity=severity,
                )
            for name, stream in live["streams"].items():
                add("stream_rejects_total", "Lines that gave no message", stream["rejected"], stream=name)
            add("line_running", "Whether a line is running", live["line"]["running"])
        for each in board.columns.values():
            is_current = type(each.latest) is float and now - each.heard < _VALUE_LASTS
            if is_current and each.source.partition("[")[0] not in board.unlogged:  # Prometheus would store it
                add("value", "Latest value of a column", float(each.latest or 0), source=each.source, column=each.name)
        yield from self._families.values()


def exposition(board: Board, now: float) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Collector(board, now))
    return generate_latest(registry)
