"""The `towline` command."""

import io
import os
import sys
import warnings
from pathlib import Path

from towline.console import warn
from towline.logger import run_logger
from towline_formats.errors import InputError, InputWarning


def main() -> None:
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # on Windows a pipe has a code page, which lacks some letters
    try:
        match sys.argv[1:]:
            case ["log", survey] if not survey.startswith("-"):  # typer would be a quarter of the logger's memory
                run_logger(Path(survey))
            case _:
                from towline.app import app

                app(prog_name="towline")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # as in `towline read ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(130)
