"""The locally weighted regression of the US Bureau of Labor Statistics."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
