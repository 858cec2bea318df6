"""A turbidity survey as a plug-in. The logger imports this file, so it imports nothing."""
