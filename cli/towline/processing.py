"""`towline process`, apart from its command line, so that a run with no options starts sooner."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from towline.console import print_table, progress_bars, warn
from towline_formats.times import period


def run_processing(
    survey: Path, lines: Sequence[str] = (), force: bool = False, jobs: int | None = None, scheduler: str | None = None
) -> None:
    with _loading_quickly():
        from towline_processing import process as processing
        from towline_processing.survey import load

    settings = load(survey)
    with progress_bars() as progress:
        result = processing.process(
            settings, lines=lines, force=force, jobs=jobs, scheduler=scheduler, progress=progress
        )
    warn(*result.warnings)
    if done := [each for each in result.lines if not each.error]:
        print_table(
            ("Line", "Start (UTC)", "End", "Fixes", "Folder", ""),
            (
                (
                    each.line.name,
                    *period(each.line.start, each.line.end),
                    each.rows["vessel"],
                    each.folder,
                    "processed" if each.is_redone else "unchanged",
                )
                for each in done
            ),
        )
    print(f"Report: {result.output / processing.REPORT}")
    errors = [f"line {each.line.name}: {each.error}" for each in result.lines if each.error] + result.errors
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if errors:
        sys.exit(2)


@contextmanager
def _loading_quickly() -> Iterator[None]:
    """Modules hold no garbage, so none is looked for. And sqlite-utils would load pandas, only to know its types."""
    if "towline_processing.process" in sys.modules or "pandas" in sys.modules:  # within another program
        yield
        return
    gc.disable()
    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["pandas"]
        gc.freeze()
        gc.enable()
