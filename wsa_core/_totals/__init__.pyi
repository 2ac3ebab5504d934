from .benchmarks import Benchmarks as Benchmarks
from .by_key import (
    is_by_key as is_by_key,
    listed_totals as listed_totals,
    with_parts_listed as with_parts_listed,
)
from .definition import (
    Approach as Approach,
    Total as Total,
    Totals as Totals,
    connected as connected,
)
from .effects import summed_effects as summed_effects
from .explanation import (
    before_balancing as before_balancing,
    cause_of_balancing as cause_of_balancing,
    explain_sum as explain_sum,
    with_balancing as with_balancing,
)
from .periods import Aggregate as Aggregate, Period as Period, by_period as by_period
from .printed_headlines import printed_headlines as printed_headlines
from .revisions import revision_by_parts as revision_by_parts
from .rounding import (
    in_units as in_units,
    rounded as rounded,
    rounded_to_add_up as rounded_to_add_up,
    totals_that_differ as totals_that_differ,
    usual_decimals as usual_decimals,
)
from .sums import ROUNDING as ROUNDING, raw_totals as raw_totals
