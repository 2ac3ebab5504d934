"""Young series take their pattern from the longer series of their panel that resemble them."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from wsa_core._engine.specification import Specification
from wsa_core._timeline import WEEKLY, Series

Member: TypeAlias = tuple[Series, Specification]

# Weeks with values: fewer say too little about what a series resembles, and more need no help.
YOUNG = range(36, 156)


def wants_to_borrow(series: Series, spec: Specification) -> bool:
    """Whether a series is of the age, and has the method, to take its pattern from others."""
    if spec.method.name != "auto" or series.timeline.step != WEEKLY:
        return False
    return np.count_nonzero(~np.isnan(series.values)) in YOUNG


def borrow_patterns(young: Sequence[Member], donors: Sequence[Member]) -> list[Specification]:
    """The specification of each young series, holding the pattern that it borrows, if any.

    `donors` may be the whole panel: those too short to lend are passed over, and only the few that
    move most like a young series are fitted. A fit's `Model.choices` hold the pattern from then on.
    """
    from wsa_core._engine.lenders import Lenders

    lenders = Lenders(donors) if young else None
    return [lenders.lend_to(*member) for member in young if lenders]
