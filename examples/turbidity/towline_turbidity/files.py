"""The file format and the export. Their modules are imported only when a file is read or written."""

from towline_formats.extensions import Export, on_demand, table_format


def is_handheld(head: bytes, size: int) -> bool:
    return head.startswith(b"#HANDHELD")


HANDHELD = table_format(
    "handheld track", is_handheld, on_demand("towline_turbidity.handheld:read"), message="Handheld", is_track=True
)
WKT = Export(".wkt", on_demand("towline_turbidity.wkt:write"))
