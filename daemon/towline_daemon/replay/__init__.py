"""Plays bytes into ptys or UDP, as instruments would send them."""
