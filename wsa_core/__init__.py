"""Seasonal adjustment of weekly data. The names below are the whole public interface."""

from typing import TYPE_CHECKING

from wsa_core._lazy import Lazy

if TYPE_CHECKING:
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
    from wsa_core._methods.robust import Robust
    from wsa_core._methods.stl import STL
    from wsa_core._methods.x11 import X11
    from wsa_core._panel import adjust_panel
    from wsa_core._reading import read_series
    from wsa_core._result import Adjustment
    from wsa_core._revision_plots import plot_revisions
    from wsa_core._undated import decompose, fractional_airline
    from wsa_core._yearly_revisions import revisions_by_year
else:
    __getattr__ = Lazy(
        __name__,
        {
            "AMB": "_methods.amb",
            "Adjustment": "_result",
            "AirlineFit": "_methods.periodic.airline",
            "Canonical": "_methods.canonical",
            "DWR": "_methods.dwr",
            "Diagnostics": "_diagnostics.result",
            "Holiday": "_calendar.terms",
            "JointAdjustment": "_joint",
            "MoveReg": "_methods.movereg",
            "Robust": "_methods.robust",
            "STL": "_methods.stl",
            "WorkingDays": "_calendar.terms",
            "WsaError": "_errors",
            "WsaWarning": "_errors",
            "X11": "_methods.x11",
            "adjust": "_adjust",
            "adjust_jointly": "_joint",
            "adjust_panel": "_panel",
            "calendar_regressors": "_adjust",
            "decompose": "_undated",
            "fractional_airline": "_undated",
            "plot_revisions": "_revision_plots",
            "read_series": "_reading",
            "revisions_by_year": "_yearly_revisions",
        },
    ).attribute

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
    "Robust",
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


def __dir__() -> list[str]:
    return __all__
