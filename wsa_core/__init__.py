"""Seasonal adjustment of weekly data. The names below are the whole public interface."""

from wsa_core._adjust import adjust, calendar_regressors
from wsa_core._calendar.terms import Holiday, WorkingDays
from wsa_core._diagnostics.result import Diagnostics
from wsa_core._errors import WsaError, WsaWarning
from wsa_core._joint import JointAdjustment, adjust_jointly
from wsa_core._methods.canonical import Canonical
from wsa_core._methods.dwr import DWR
from wsa_core._methods.movereg import MoveReg
from wsa_core._panel import adjust_panel
from wsa_core._reading import read_series
from wsa_core._result import Adjustment
from wsa_core._revision_plots import plot_revisions
from wsa_core._yearly_revisions import revisions_by_year

__all__ = [
    "DWR",
    "Adjustment",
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
    "plot_revisions",
    "read_series",
    "revisions_by_year",
]
