"""The `towline` command. It has no Python API: that is `towline_formats` and `towline_processing`."""

__all__: list[str] = []
