"""Bytes to tables and back: messages, logs and deliverables.

Nothing is imported here, because the logger uses parts of this package and must stay free of numpy.
"""

__version__ = "0.3.0"
