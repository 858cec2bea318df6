"""Modes and stream switches: the orders, and how they reach the logger or its record."""
