"""Finding, opening and safely writing files, whatever their format. Nothing is imported here: the logger uses it."""
