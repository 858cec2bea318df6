"""Sub-bottom processing: functions of a (traces, samples) array, and of a `Section`, which may be of any size.

Pictures are in `towline_processing.subbottom.plots` and the picking window in `.picking`, so that only they need
matplotlib.
"""

import lazy_loader

# The names are in __init__.pyi. They load when first used, so the logger reads `settings` here without numpy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
