"""What `towline process` gives a stage, without the store, exports and report: for trying a stage's arithmetic."""

from towline_formats import line_log
from towline_processing import survey
from towline_processing.navigation.solution import solve
from towline_processing.streams import Streams
from towline_processing.survey.files import named_files


class DirectWork:
    """The whole survey's navigation is solved at once."""

    short_name = ""

    def __init__(self, path):
        self.survey, self.folder = survey.load(path), path.parent / "out"
        self._streams = Streams(self.survey)
        self._solved = solve(self.survey, self._streams)
        self.projection = self._solved.projection
        self.lines = line_log.read(path.parent / "lines.txt")

    def navigation(self, start, end):
        return self._solved.objects

    def streams(self, start, end):
        return self._streams

    def inputs(self, patterns):
        return named_files(self.survey, patterns)

    def input(self, path):
        return path

    output = input
