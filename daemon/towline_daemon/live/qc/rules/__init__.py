"""Towline's own QC rules, by subject. pyproject.toml registers each. Hold-off and history are the alarm book's."""
