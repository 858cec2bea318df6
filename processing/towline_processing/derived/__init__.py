"""Derived values. `computing.compute` makes them, from logs for processing and from the last minutes for the watch."""
