from .delivery import (
    Concern as Concern,
    SeriesCheck as SeriesCheck,
    check_panel as check_panel,
    check_series as check_series,
)
from .explanation import Explanation as Explanation, Pair as Pair, explain as explain
from .headline import (
    Headline as Headline,
    headline_of as headline_of,
    headline_table as headline_table,
)
from .policies import (
    FactorsRunOut as FactorsRunOut,
    Held as Held,
    apply_old_factors as apply_old_factors,
    freeze as freeze,
    held_spec as held_spec,
    leaving_out as leaving_out,
    needs_review as needs_review,
    old_factors as old_factors,
    spliced as spliced,
)
from .records import (
    DatedOutlier as DatedOutlier,
    Estimate as Estimate,
    FitRecord as FitRecord,
    PolicyName as PolicyName,
    Review as Review,
)
from .size import (
    RevisionSummary as RevisionSummary,
    drift as drift,
    typical_change as typical_change,
)
from .snapshots import editions as editions
from .statistics import bias_p_value as bias_p_value, revision_tests as revision_tests
from .wording import figure as figure
