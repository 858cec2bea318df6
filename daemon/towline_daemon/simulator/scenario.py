"""What the simulator sails."""

from dataclasses import dataclass

from towline_daemon.simulator.faults import Fault as Fault
from towline_formats.maps.line_plan import PlannedLine
from towline_processing.survey import Offset
from towline_processing.survey.sections.deviations import Deviations

SECOND_ANTENNA = Offset(forward=-6.0, starboard=2.5, up=9.0)


def parallel_lines(count: int, length: float, spacing: float) -> tuple[PlannedLine, ...]:
    """Reciprocal lines in the North Sea, far enough from the middle of UTM 31N for grid north to differ."""
    east, north = 660_000.0, 6_200_000.0
    ends = (((east + n * spacing, north), (east + n * spacing, north + length)) for n in range(count))
    return tuple(PlannedLine(f"L{n + 1:02d}", points[:: -1 if n % 2 else 1]) for n, points in enumerate(ends))


@dataclass(frozen=True)
class Scenario:
    """Lengths are in metres and speeds in metres per second.

    swell: amplitude of the heave; roll and pitch follow from it.
    current: east and north speed of the water, which sets the fish aside.
    position_noise: standard deviation of the GNSS position.
    clock_offset, clock_drift: the PC clock's error at the start in seconds, and its rate in parts per million.
    second_antenna: where a second receiver is, if there is one.
    deviations: each sensor and offset is out by a steady amount drawn from these, and the survey file states them.
    """

    plan: tuple[PlannedLine, ...] = parallel_lines(3, 800, 160)
    crs: str = "EPSG:32631"
    speed: float = 2.5
    turn_radius: float = 80.0
    run_in: float = 250.0
    swell: float = 0.8
    antenna: Offset = Offset(forward=4.0, starboard=-1.5, up=12.0)
    tow_point: Offset = Offset(forward=-18.0, starboard=2.0, up=3.0)
    cable: float = 60.0
    current: tuple[float, float] = (0.0, 0.0)
    position_noise: float = 0.02
    clock_offset: float = 3.25
    clock_drift: float = 60.0
    usbl: bool = False
    faults: tuple[Fault, ...] = ()
    seed: int = 1
    second_antenna: Offset | None = None
    speed_log: bool = False
    deviations: Deviations | None = None


DEMO = Scenario(
    plan=parallel_lines(2, 40, 24),
    speed=4.0,
    turn_radius=12.0,
    run_in=44.0,
    swell=0.3,
    antenna=Offset(forward=1.0, starboard=-0.5, up=4.0),
    tow_point=Offset(forward=-4.0, starboard=1.0, up=1.0),
    cable=12.0,
    faults=(
        Fault("mag", "weak signal", 8, 16),
        Fault("gyro", "damage", 24, 28),
        Fault("mru", "silence", 30, 36),
        Fault("gps", "jump", 39, 43, 500),
    ),
)
"""A launch on two short lines, which takes about a minute."""
