"""The one registry of file formats, ours and other packages'. A file that none of them recognises is a log."""

from towline_formats.kinds.registry import common_kind as common_kind
from towline_formats.kinds.registry import kind_of as kind_of
from towline_formats.kinds.registry import registered as registered
