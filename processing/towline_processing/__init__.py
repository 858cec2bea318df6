"""The survey file, time, navigation and deliverables. Nothing is imported here: the logger uses parts of it."""
