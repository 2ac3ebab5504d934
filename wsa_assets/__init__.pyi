from ._dagster.component import WeeklyAdjustment as WeeklyAdjustment
from ._dagster.definitions import build_definitions as build_definitions
from ._settings import load_settings as load_settings
from ._store import Store as Store
