"""Whole simulated surveys as files. Each module's `write_survey(folder)` returns the path of the survey file."""
