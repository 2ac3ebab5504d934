"""A publication's cost beside `wsa export -o x.xlsx`: python benchmarks/publication.py [FOLDER]

Each store has 1,000 series, their totals and 52 vintages, and takes some minutes to make. Give a
folder to keep them in, and a later run uses them again.
"""

import sys
import tempfile
from pathlib import Path

from common import gasoline_like_panel
from pipeline import SETTINGS, command, publish_last_weeks

SERIES, VINTAGES = 1_000, 52
# Short series leave the export least to do. Twenty years take the most memory that it allows,
# since its sheet has only a million rows.
PANELS = ((210, "concurrent"), (210, "projected"), (1040, "concurrent"))
LABELS = '[publication]\ndecimals = 2\n[totals.all]\nby = []\napproach = "indirect"\n'


def make_store(folder: Path, weeks: int, policy: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "wsa.toml").write_text(f'policy = "{policy}"\n{SETTINGS}{LABELS}')
    publish_last_weeks(folder, gasoline_like_panel(SERIES, weeks), weeks, VINTAGES)


def main(root: Path) -> None:
    print("weeks  policy      export s  publication s  ratio  peak GB")
    for weeks, policy in PANELS:
        make_store(folder := root / f"{weeks}-{policy}", weeks, policy)
        export, _ = command(folder, ["export", "-o", "x.xlsx"])
        seconds, peak = command(folder, ["publication", "site"])
        ratio = seconds / export
        print(f"{weeks:5}  {policy:10} {export:9.1f} {seconds:14.1f} {ratio:6.2f} {peak:8.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
