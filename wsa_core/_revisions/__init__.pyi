from .delivery import (
    Concern as Concern,
    SeriesCheck as SeriesCheck,
    check_panel as check_panel,
    check_series as check_series,
)
from .estimate import Estimate as Estimate, Estimates as Estimates
from .expectation import (
    UNUSUAL_LIMIT as UNUSUAL_LIMIT,
    Expectation as Expectation,
    regressors_differ as regressors_differ,
)
from .explanation import Explanation as Explanation, Pair as Pair, explain as explain
from .headline import (
    Headline as Headline,
    headline_of as headline_of,
    headline_table as headline_table,
)
from .old_factors import FactorsRunOut as FactorsRunOut
from .policies import (
    LastResult as LastResult,
    leaving_out as leaving_out,
    outdates_choices as outdates_choices,
    spliced as spliced,
    with_fixed_choices as with_fixed_choices,
)
from .records import (
    DatedOutlier as DatedOutlier,
    FitRecord as FitRecord,
    NoticeRecord as NoticeRecord,
    PolicyName as PolicyName,
    Review as Review,
    ReviewCause as ReviewCause,
    dated_outliers as dated_outliers,
)
from .size import RevisionSummary as RevisionSummary
from .snapshots import by_vintage as by_vintage, editions as editions
from .statistics import bias_p_value as bias_p_value, revision_tests as revision_tests
from .wording import figure as figure
