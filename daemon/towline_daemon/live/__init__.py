"""`towline live`: decoded values, positions, lines and alarms, from the bus of one or more loggers."""
