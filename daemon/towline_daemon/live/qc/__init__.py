"""Live quality control: what is measured of each stream, the rules, and the alarms that they raise."""
