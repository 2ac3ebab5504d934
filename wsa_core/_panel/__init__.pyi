from .borrowing import (
    borrowed_choices as borrowed_choices,
    require_known_lenders as require_known_lenders,
)
from .clusters import Cluster as Cluster, clusters_of as clusters_of
from .driver import Estimator as Estimator, run_sum as run_sum, run_units as run_units
from .fits import settled_fit as settled_fit
from .frames import (
    panel_frame as panel_frame,
    read_members as read_members,
    split_panel as split_panel,
)
from .members import Continuity as Continuity, Member as Member, spec_of_record as spec_of_record
from .messages import panel_warnings as panel_warnings
from .method_comparison import compare_methods as compare_methods
from .own_terms import (
    countries_of as countries_of,
    match_terms as match_terms,
    own_specs as own_specs,
    with_terms_of_totals as with_terms_of_totals,
)
from .panel_run import PanelRun as PanelRun
from .proposals import (
    RECOMMENDATIONS as RECOMMENDATIONS,
    Comparison as Comparison,
    Side as Side,
    compare as compare,
    factors_in_percent as factors_in_percent,
    year_after as year_after,
)
from .quality import faults_of as faults_of, figures_of as figures_of, measured as measured
from .units import Tie as Tie, Unit as Unit, units_of as units_of
from .workers import ONE_THREAD as ONE_THREAD
