"""The contents of `wsa.toml`, validated."""

from wsa_assets._settings.options import Options
from wsa_assets._settings.panel import SETTINGS_FILE, Settings, load_settings, local_path

__all__ = ["SETTINGS_FILE", "Options", "Settings", "load_settings", "local_path"]
