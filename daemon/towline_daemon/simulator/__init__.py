"""A simulated survey, whose true positions and times are known. Users reach it through `towline simulate`."""

from towline_daemon.simulator.outputs import write_survey as write_survey
from towline_daemon.simulator.scenario import Scenario as Scenario
from towline_daemon.simulator.voyage import Voyage as Voyage
