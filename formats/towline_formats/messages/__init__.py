"""Instrument messages: their layouts, and the decoder for one message at a time."""

from towline_formats.messages.declarations import ChecksumDeclaration, FieldDeclaration, MessageDeclaration
from towline_formats.messages.decoder import Decoder, Reading
from towline_formats.messages.scanner import Cause, Reject

__all__ = ["Cause", "ChecksumDeclaration", "Decoder", "FieldDeclaration", "MessageDeclaration", "Reading", "Reject"]
