from .basics import (
    DAYS_PER_YEAR as DAYS_PER_YEAR,
    METHODS as METHODS,
    OTHER as OTHER,
    SPECIAL_WEEKS as SPECIAL_WEEKS,
    WEEKLY as WEEKLY,
    Bools as Bools,
    Column as Column,
    DatedValues as DatedValues,
    Floats as Floats,
    Ints as Ints,
    Keys as Keys,
    Notice as Notice,
    NoticeFields as NoticeFields,
    Outlier as Outlier,
    Series as Series,
    Term as Term,
    Timeline as Timeline,
    as_days as as_days,
    as_floats as as_floats,
    as_notice as as_notice,
    day_number as day_number,
    fields_of as fields_of,
    is_news as is_news,
    lay_out as lay_out,
    listing as listing,
    not_adjusted as not_adjusted,
    one_thread as one_thread,
    plural as plural,
    quoted as quoted,
    reason_of as reason_of,
    require_choice as require_choice,
    suggestion as suggestion,
    term_columns as term_columns,
    timeline_of as timeline_of,
    to_date as to_date,
)
from .components import (
    COMPONENTS as COMPONENTS,
    Components as Components,
    complete as complete,
    outlier_frame as outlier_frame,
    stack as stack,
    without_factors as without_factors,
)
from .effects import (
    BALANCING_TERM as BALANCING_TERM,
    DAMPING_TERM as DAMPING_TERM,
    Effects as Effects,
    EffectTerm as EffectTerm,
    amount_per_log as amount_per_log,
    kind_of as kind_of,
    model_effects as model_effects,
    unsplit_effects as unsplit_effects,
)
from .fitting import FirstStep as FirstStep, Fit as Fit, Fitter as Fitter, finish as finish
from .forecast import forecast_frame as forecast_frame
from .linearised import additive as additive, is_flat as is_flat
from .preparation import recently_used as recently_used, usable_weeks as usable_weeks
from .refitting import Recipe as Recipe
from .specification import Specification as Specification, make_spec as make_spec
from .summary import (
    OUTLIER_WORDS as OUTLIER_WORDS,
    decimals_for as decimals_for,
    model_lines as model_lines,
    text_table as text_table,
    to_decimals as to_decimals,
)
from .transform import Transform as Transform, TransformSetting as TransformSetting
