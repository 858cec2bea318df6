"""A survey's streams: read, re-timed and cleaned, with the message chosen that serves each purpose."""

from towline_processing.streams.choice import Streams, value_counts
from towline_processing.streams.reading import files_of

__all__ = ["Streams", "files_of", "value_counts"]
