"""The demo's folder and data."""

import shutil
from pathlib import Path

from wsa_assets._settings import SETTINGS_FILE
from wsa_core import WsaError, load_example

DEMO_FOLDER = Path("wsa-demo")
_MARK = "# Written by `wsa demo`, which starts this folder afresh each time."
_SETTINGS = f"""{_MARK}
transform = "none"

[source]
file = "gasoline.csv"

[checks]
stale_after_days = 0  # the series ends in 2017
"""
_OUTPUTS = ("wsa.duckdb", "wsa.duckdb.wal", "wsa-latest.parquet", "wsa-report.html")


def start_demo(folder: Path) -> Path:
    """Write the demo's settings, clear its store, and return the settings file."""
    settings = folder / SETTINGS_FILE
    is_ours = settings.is_file() and settings.read_bytes().startswith(_MARK.encode())
    if folder.exists() and not is_ours and any(folder.iterdir()):
        raise WsaError(f"{folder} holds files that are not the demo's. Choose another --folder.")
    folder.mkdir(parents=True, exist_ok=True)
    settings.write_text(_SETTINGS, encoding="utf-8")
    for name in _OUTPUTS:
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / "wsa-parts", ignore_errors=True)
    return settings


def release_gasoline(folder: Path, withheld_weeks: int = 0) -> None:
    """Write the source file as it was some weeks before its end."""
    weeks = load_example("gasoline").select("date", gasoline="value")
    weeks.head(len(weeks) - withheld_weeks).write_csv(folder / "gasoline.csv")


def existing_or_new_demo(folder: Path) -> Path:
    """Return the demo's settings file, first setting the demo up if the folder has none."""
    if not (folder / SETTINGS_FILE).exists():
        start_demo(folder)
        release_gasoline(folder)
    return folder / SETTINGS_FILE
