"""Tells each of our formats by a file's first bytes and its size, without importing its reader."""
