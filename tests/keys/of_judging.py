"""Which fixes are believed."""

from keys.harness import Change
from keys.ship_logs import utc
from keys.ship_worlds import two_receivers


def _fault(name):
    return {"stream.gps.files": f"faults/{name}.txt"}


_RULING = {"stream": "gps", "start": utc(28), "end": utc(38)}
_BOTH = {"vessel.position": ["gps", "gps2"]}
_DOUBTED = _BOTH | {"judge.doubt": [_RULING]}
_SPEED_LOG = {"vessel.speed_log": "bridge"}

CHANGES = [
    Change("Judging.off", two_receivers, {"judge.off": ["status"]}, _fault("estimate")),
    Change("Judging.time_error", two_receivers, {"judge.time_error": 5}, _fault("time")),
    Change("Judging.least_jump", two_receivers, {"judge.least_jump": 30}, _fault("jump")),
    Change(
        "Judging.top_speed", two_receivers, {"judge.top_speed": 5}, _fault("jump") | {"judge.most_acceleration": 50}
    ),
    Change("Judging.most_acceleration", two_receivers, {"judge.most_acceleration": 50}, _fault("jump")),
    Change("Judging.most_current", two_receivers, {"judge.most_current": 5}, _fault("pull") | _SPEED_LOG),
    Change("Vessel.speed_log", two_receivers, _SPEED_LOG, _fault("pull")),
    Change("Qc.position_difference", two_receivers, {"qc.position_difference": 50}, _fault("drift") | _BOTH),
    Change("Judging.believe", two_receivers, {"judge.believe": [_RULING]}, _fault("jump")),
    Change("Judging.doubt", two_receivers, {"judge.doubt": [_RULING]}),
    Change("Ruling.stream", two_receivers, {"judge.doubt.0.stream": "gps2"}, _DOUBTED),
    Change("Ruling.start", two_receivers, {"judge.doubt.0.start": utc(20)}, _DOUBTED),
    Change("Ruling.end", two_receivers, {"judge.doubt.0.end": utc(45)}, _DOUBTED),
]
