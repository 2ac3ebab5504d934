"""What the engine's callers need of the layers under it. All of it is quick to import."""

from wsa_core._arrays import (
    Bools as Bools,
    Floats as Floats,
    Ints as Ints,
    as_days as as_days,
    as_floats as as_floats,
    day_number as day_number,
    to_date as to_date,
)
from wsa_core._calendar.columns import Column as Column
from wsa_core._calendar.terms import (
    DatedValues as DatedValues,
    Term as Term,
    term_columns as term_columns,
)
from wsa_core._calendar.us_holidays import SPECIAL_WEEKS as SPECIAL_WEEKS
from wsa_core._errors import (
    listing as listing,
    plural as plural,
    quoted as quoted,
    reason_of as reason_of,
    require_choice as require_choice,
    suggestion as suggestion,
)
from wsa_core._keys import Keys as Keys
from wsa_core._methods import METHODS as METHODS
from wsa_core._methods.base import Outlier as Outlier
from wsa_core._notices import (
    OTHER as OTHER,
    Notice as Notice,
    NoticeFields as NoticeFields,
    as_notice as as_notice,
    fields_of as fields_of,
    is_news as is_news,
    not_adjusted as not_adjusted,
)
from wsa_core._numerics.threads import one_thread as one_thread
from wsa_core._timeline import (
    DAYS_PER_YEAR as DAYS_PER_YEAR,
    WEEKLY as WEEKLY,
    Series as Series,
    Timeline as Timeline,
    lay_out as lay_out,
    timeline_of as timeline_of,
)
