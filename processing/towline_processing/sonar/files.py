"""Finding and opening sonar files, which `recordings` does for all subjects."""

from towline_processing.recordings.sonar_files import change_units as change_units
from towline_processing.recordings.sonar_files import find as find
from towline_processing.recordings.sonar_files import read as read
