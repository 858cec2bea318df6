"""XTF (eXtended Triton Format) files."""

from towline_formats.xtf.creation import create
from towline_formats.xtf.file import Xtf, read

__all__ = ["Xtf", "create", "read"]
