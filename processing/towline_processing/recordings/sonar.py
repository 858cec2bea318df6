"""XTF and JSF as recordings."""

from towline_processing.recordings.adapter import Adapter

ADAPTERS: tuple[Adapter, ...] = ()
