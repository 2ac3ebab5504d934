"""The five files of a publication, which reach their folder together or not at all."""

from collections.abc import Callable
from pathlib import Path

from wsa_assets._publication.contents import Publication
from wsa_assets._publication.json_stat import write_json_stat
from wsa_assets._publication.matrix import write_matrix
from wsa_assets._publication.places import place_at
from wsa_assets._publication.plain_csv import write_plain_csv
from wsa_assets._publication.sdmx_csv import write_sdmx_csv
from wsa_assets._publication.workbook import MOST_SERIES, write_workbook

_WORKBOOK, _STAMPED = "release.xlsx", "json-stat.json"
# The stamped file comes last, so that a run which was killed is never taken for finished.
_WRITERS: dict[str, Callable[[Publication, Path], None]] = {
    _WORKBOOK: write_workbook,
    "data.csv": write_plain_csv,
    "sdmx.csv": write_sdmx_csv,
    "vintages.csv": write_matrix,
    _STAMPED: write_json_stat,
}


def write_publication(publication: Publication, place: str, relative_to: Path) -> list[str]:
    """Write the files into a folder or to an address, and return any warnings."""
    publication.check()
    names = _names(publication)
    # An earlier workbook must not stay beside figures that are not its own.
    with place_at(place, relative_to).replacing(list(_WRITERS)) as folder:
        for name in names:
            _WRITERS[name](publication, folder / name)
    if _WORKBOOK in names:
        return []
    return [
        f"A sheet has room for {MOST_SERIES:,} series, and the panel has "
        f"{publication.row.series:,}. So there is no {_WORKBOOK}; the other four files have every "
        "figure. For a workbook, split the panel."
    ]


def is_written(publication: Publication, place: str, relative_to: Path) -> bool:
    """Say whether a folder or an address has this very publication already."""
    start = place_at(place, relative_to).start_of(_STAMPED, beside=_names(publication))
    return publication.stamp.encode() in start


def _names(publication: Publication) -> list[str]:
    fits = publication.row.series <= MOST_SERIES
    return [name for name in _WRITERS if fits or name != _WORKBOOK]
