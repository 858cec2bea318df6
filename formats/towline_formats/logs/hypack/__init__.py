"""HYPACK's raw files: a header, and then records of a type, a device number and the seconds of the PC's day."""
