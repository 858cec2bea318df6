"""Builds the site for the dashboard, in a process that gives way to the services."""

import os
import sys
from pathlib import Path

from towline_daemon.manual.site import build

if __name__ == "__main__":
    os.nice(5)
    build(Path(sys.argv[1]))
