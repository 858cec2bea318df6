"""Commands that run on the vessel."""

import logging
import time

from towline.commands.arguments import SurveyPath


def _report_to_stderr() -> None:
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(
        level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ"
    )


def log(survey: SurveyPath) -> None:
    """Stamp, log and publish every message from the survey's ports, until stopped."""
    import asyncio

    from towline_daemon.logger import service
    from towline_processing.survey import load

    _report_to_stderr()
    asyncio.run(service.run(load(survey)))
