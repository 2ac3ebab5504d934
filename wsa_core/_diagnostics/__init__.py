"""Diagnostics that use an adjustment's components alone, so that every method is judged alike."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
