"""Against a mock of S3 on loopback, with dummy credentials and no search for others."""

import io

import polars as pl
import pytest

import wsa_core as wsa
from wsa_assets import Store


def test_exports_reports_and_backups_go_to_an_address(project, weekly, bucket):
    def stored(key):
        return bucket.Object(key).get()["Body"].read()

    project.configure('[store]\ncopy_to = "s3://figures/weekly"')
    for weeks in (159, 160):
        project.write(weekly.head(weeks))
        project.command("refresh")
        project.command("backup", "s3://figures/backup")
    published = project.store.export()
    assert pl.read_parquet(io.BytesIO(stored("weekly/wsa-latest.parquet"))).equals(published)
    assert b"Vintage 2" in stored("weekly/wsa-report.html")

    assert (
        "s3://figures/one.parquet"
        in project.command("export", "-o", "s3://figures/one.parquet").stderr
    )
    assert pl.read_parquet(io.BytesIO(stored("one.parquet"))).equals(published)
    project.command("report", "--as-of", 1, "-o", "s3://figures/first.html")
    assert b"Vintage 1" in stored("first.html")

    for entry in bucket.objects.filter(Prefix="backup/"):
        (project.folder / entry.key).parent.mkdir(parents=True, exist_ok=True)
        (project.folder / entry.key).write_bytes(stored(entry.key))
    assert Store(project.folder / "backup/wsa.duckdb").export().equals(published)

    project.configure('[store]\ncopy_to = "s3://absent"')
    with pytest.raises(wsa.WsaError, match=r"Vintage 3 is published, but.*s3://absent"):
        project.refresh(weekly.head(161))
