"""What XTF and JSF files share. `towline_formats.xtf` and `towline_formats.jsf` read them."""

from towline_formats.sonar.editing import append, between, without
from towline_formats.sonar.file import Channel, SonarFile
from towline_formats.sonar.framing import DAMAGED
from towline_formats.sonar.streams import messages
from towline_formats.sonar.subbottom import to_segy

__all__ = ["DAMAGED", "Channel", "SonarFile", "append", "between", "messages", "to_segy", "without"]
