"""Following an echo along a line. The seabed, the side-scan bottom and horizons all use this one method.

A subject finds the candidate echoes on each trace or ping. `path` chooses among them, `picks` says how sure each choice
is, and `edits` replays what was corrected by hand. This file imports nothing, so the logger can load `settings`.
"""
