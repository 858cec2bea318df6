"""Decides which fixes can be believed, live and in processing. `docs/judging.md` explains how."""

from towline_processing.judge.hindsight import judged

__all__ = ["judged"]
