from .benchmarks import Benchmarks as Benchmarks
from .definition import (
    DEFAULT_APPROACH as DEFAULT_APPROACH,
    Approach as Approach,
    Total as Total,
    Totals as Totals,
)
from .estimate import Estimate as Estimate, Results as Results
from .revisions import revision_by_parts as revision_by_parts
from .settling import settle as settle
from .sums import raw_totals as raw_totals
