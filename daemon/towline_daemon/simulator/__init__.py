"""A simulated survey, whose true positions and times are known."""

from towline_daemon.simulator.outputs import LiveSurvey, write_survey
from towline_daemon.simulator.scenario import Scenario
from towline_daemon.simulator.voyage import Voyage

__all__ = ["LiveSurvey", "Scenario", "Voyage", "write_survey"]
