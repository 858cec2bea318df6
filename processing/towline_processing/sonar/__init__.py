"""Side-scan sonar in XTF and JSF files: bottom tracking, the waterfall, mosaics, coverage and contacts."""

import lazy_loader

# The names are in __init__.pyi. They load when first used, so the logger reads `settings` here without numpy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
