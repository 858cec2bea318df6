"""EdgeTech JSF files."""

from towline_formats.jsf.creation import Messages, create
from towline_formats.jsf.file import Jsf, read

__all__ = ["Jsf", "Messages", "create", "read"]
