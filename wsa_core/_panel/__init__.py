"""The one way through a panel: who is fitted together, who lends, and what is published.

The library, the commands and the pipeline all come here. `units_of` divides a panel, `run_units`
estimates their series, and `settle` turns the estimates into the figures that are checked.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
