from ._api.adjust import adjust as adjust, calendar_regressors as calendar_regressors
from ._api.approaches import (
    ApproachComparison as ApproachComparison,
    compare_approaches as compare_approaches,
)
from ._api.each import PanelFits as PanelFits, adjust_each as adjust_each
from ._api.joint import JointAdjustment as JointAdjustment, adjust_jointly as adjust_jointly
from ._api.panel import adjust_panel as adjust_panel
from ._api.result import Adjustment as Adjustment
from ._api.revision_plots import plot_revisions as plot_revisions
from ._api.undated import decompose as decompose, fractional_airline as fractional_airline
from ._api.version import __version__ as __version__
from ._api.yearly_revisions import revisions_by_year as revisions_by_year
from ._calendar.terms import Holiday as Holiday, WorkingDays as WorkingDays
from ._diagnostics.result import Diagnostics as Diagnostics
from ._errors import WsaError as WsaError, WsaWarning as WsaWarning
from ._examples import load_example as load_example
from ._methods.amb import AMB as AMB
from ._methods.auto import Auto as Auto
from ._methods.base import (
    Decomposition as Decomposition,
    Method as Method,
    Model as Model,
    Outlier as Outlier,
    Problem as Problem,
)
from ._methods.canonical import Canonical as Canonical
from ._methods.dwr import DWR as DWR
from ._methods.movereg import MoveReg as MoveReg
from ._methods.periodic.airline import AirlineFit as AirlineFit
from ._methods.robust import Robust as Robust
from ._methods.stl import STL as STL
from ._methods.x11 import X11 as X11
from ._notices import Notice as Notice
from ._reading import read_series as read_series
from ._timeline import Timeline as Timeline
