"""Positions of the vessel and of what it tows."""
