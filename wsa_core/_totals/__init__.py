"""Totals that add up, and benchmarks: components by series name in, components out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
