"""XTF and JSF for `towline read`, `info` and `convert`."""

from towline_formats.file_kind import FileKind

KINDS: tuple[FileKind, ...] = ()
