"""The contents of `wsa.toml`, validated."""

from wsa_assets._settings.calendar import CalendarTable, WorkingDaysTable
from wsa_assets._settings.labels import LABEL_KEYS, Labels, PanelLabels, SeriesLabels
from wsa_assets._settings.options import Options
from wsa_assets._settings.outputs import OutputTable
from wsa_assets._settings.panel import SETTINGS_FILE, Settings, load_settings, local_path
from wsa_assets._settings.source import InputTable, TableKind

__all__ = [
    "LABEL_KEYS",
    "SETTINGS_FILE",
    "CalendarTable",
    "InputTable",
    "Labels",
    "Options",
    "OutputTable",
    "PanelLabels",
    "SeriesLabels",
    "Settings",
    "TableKind",
    "WorkingDaysTable",
    "load_settings",
    "local_path",
]
