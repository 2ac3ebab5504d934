from .benchmarks import Benchmarks as Benchmarks
from .definition import Approach as Approach, Total as Total, Totals as Totals
from .denton import unmet as unmet
from .estimate import Estimate as Estimate
from .indirect import Indirect as Indirect, as_indirect as as_indirect
from .revisions import PartRevisions as PartRevisions, revision_by_parts as revision_by_parts
from .settling import settle as settle
from .sums import raw_totals as raw_totals
from .ties import binding_totals as binding_totals, tied_sets as tied_sets
from .vintages import (
    Cause as Cause,
    balanced as balanced,
    before_balancing as before_balancing,
    cause_of_balancing as cause_of_balancing,
    explain_sum as explain_sum,
    summed as summed,
    with_balancing as with_balancing,
)
