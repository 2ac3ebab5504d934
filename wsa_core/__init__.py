"""Seasonal adjustment of weekly data. The names below are the whole public interface."""

from wsa_core._adjust import adjust, calendar_regressors
from wsa_core._calendar.terms import Holiday, WorkingDays
from wsa_core._diagnostics.result import Diagnostics
from wsa_core._errors import WsaError, WsaWarning
from wsa_core._joint import JointAdjustment, adjust_jointly
from wsa_core._methods.amb import AMB
from wsa_core._methods.canonical import Canonical
from wsa_core._methods.dwr import DWR
from wsa_core._methods.movereg import MoveReg
from wsa_core._methods.periodic.airline import AirlineFit
from wsa_core._methods.stl import STL
from wsa_core._methods.x11 import X11
from wsa_core._panel import adjust_panel
from wsa_core._reading import read_series
from wsa_core._result import Adjustment
from wsa_core._revision_plots import plot_revisions
from wsa_core._undated import decompose, fractional_airline
from wsa_core._yearly_revisions import revisions_by_year

__all__ = [
    "AMB",
    "DWR",
    "STL",
    "X11",
    "Adjustment",
    "AirlineFit",
    "Canonical",
    "Diagnostics",
    "Holiday",
    "JointAdjustment",
    "MoveReg",
    "WorkingDays",
    "WsaError",
    "WsaWarning",
    "adjust",
    "adjust_jointly",
    "adjust_panel",
    "calendar_regressors",
    "decompose",
    "fractional_airline",
    "plot_revisions",
    "read_series",
    "revisions_by_year",
]
