"""Keeps the watch's log: marks, typed-in values, corrections, and what is asked before they are taken."""
