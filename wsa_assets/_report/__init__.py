"""The HTML pages that are one file and need no network: the report, and a proposed review.

The viewer shows the same parts, so the front has those too.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
