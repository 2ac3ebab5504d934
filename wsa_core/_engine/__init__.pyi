from .basics import (
    DAYS_PER_YEAR as DAYS_PER_YEAR,
    METHODS as METHODS,
    SPECIAL_WEEKS as SPECIAL_WEEKS,
    WEEKLY as WEEKLY,
    Bools as Bools,
    Column as Column,
    DatedValues as DatedValues,
    Floats as Floats,
    Ints as Ints,
    Outlier as Outlier,
    Problem as Problem,
    Series as Series,
    Term as Term,
    Timeline as Timeline,
    as_days as as_days,
    as_floats as as_floats,
    day_number as day_number,
    days_end_to_end as days_end_to_end,
    lay_out as lay_out,
    listing as listing,
    one_thread as one_thread,
    plural as plural,
    quoted as quoted,
    require_choice as require_choice,
    suggestion as suggestion,
    term_columns as term_columns,
    timeline_of as timeline_of,
    to_date as to_date,
)
from .borrowing import borrow_patterns as borrow_patterns, wants_to_borrow as wants_to_borrow
from .components import (
    COMPONENTS as COMPONENTS,
    Components as Components,
    complete as complete,
    in_units as in_units,
    outlier_frame as outlier_frame,
    stack as stack,
)
from .fitting import Fit as Fit, Fitter as Fitter, Started as Started, finish as finish
from .forecast import forecast_frame as forecast_frame
from .linearised import additive as additive, is_flat as is_flat
from .notices import panel_messages as panel_messages
from .panel import PanelRun as PanelRun, panel_frame as panel_frame, split_panel as split_panel
from .preparation import recently_used as recently_used, usable_weeks as usable_weeks
from .specification import Specification as Specification, make_spec as make_spec
from .summary import model_lines as model_lines, text_table as text_table
from .transform import Transform as Transform, TransformSetting as TransformSetting
