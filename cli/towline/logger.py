"""`towline log`, apart from the other commands so that it can start without their parser."""

import sys
from pathlib import Path


def run_logger(survey: Path) -> None:
    from towline_daemon import diagnostics
    from towline_daemon.logger import service
    from towline_processing.survey import load

    diagnostics.report_to_stderr()
    if not service.run(load(survey)):
        sys.exit(1)
