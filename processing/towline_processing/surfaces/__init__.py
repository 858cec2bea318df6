"""Surfaces through scattered points, such as soundings or the picks of a horizon."""
