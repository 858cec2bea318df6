"""The `towline` command."""

import io
import os
import sys
import warnings
from pathlib import Path

from towline.console import naming_broken_plug_ins, warn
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
            case ["info", *files] if files and all(map(_is_plain_file, files)):  # typer takes as long to load as numpy
                from towline.summaries import print_summaries

                with naming_broken_plug_ins():
                    print_summaries([([], [Path(file) for file in files])])
            case ["process", survey] if _is_plain_file(survey):
                from towline.processing import run_processing

                run_processing(Path(survey))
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


def _is_plain_file(argument: str) -> bool:
    """Options, wildcards and files that cannot be read are left to typer."""
    return not argument.startswith("-") and os.access(argument, os.R_OK)
