"""Stores that earlier releases wrote. Never regenerate an archive; add one for a new format.

Each holds a store of the gasoline series under every policy, the settings and source that made
it, next week's source, and what its views and vintage 2 were at the time.
"""

import tarfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from wsa_assets._store.database import FORMAT_VERSION


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old(request, project):
    with tarfile.open(Path(__file__).with_name(f"format-{request.param}.tar.xz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            path = project.folder / member.name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())
    return project


def test_it_opens_whole(old):
    assert old.store.export(2).equals(pl.read_parquet(old.folder / "vintage-2.parquet"))
    views = list((old.folder / "views").iterdir())
    assert len(views) >= 16
    for path in views:
        expected = pl.read_parquet(path)
        rows = old.store.query(f"FROM {path.stem}").select(expected.columns)
        assert_frame_equal(rows, expected, check_row_order=False, rel_tol=1e-12)


def test_the_next_week_carries_on_from_it(old):
    (old.folder / "next.csv").replace(old.folder / "data.csv")
    assert old.refresh() == 4
    assert old.load.appended == 6  # five new values, and the short series loses its first
    assert old.store.export(2).equals(pl.read_parquet(old.folder / "vintage-2.parquet"))
    assert old.store.revisions(series="projected").is_empty()
    assert old.store.revision_summary(series="partial")["causes"].item().startswith("1 new week")
