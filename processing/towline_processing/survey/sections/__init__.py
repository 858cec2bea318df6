"""Sections of the survey file that belong to one kind of survey, each with its checks."""
