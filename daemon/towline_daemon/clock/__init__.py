"""The live clock: pulse drivers, and the keeper that feeds the model and writes the journal."""
