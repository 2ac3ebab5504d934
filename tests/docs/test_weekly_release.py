"""The page on a weekly release, followed as it is printed, on the real claims."""

from datetime import date, datetime
from pathlib import Path

import openpyxl
import polars as pl

from tests.docs.test_examples import ROOT, examples_of, run_commands


def test_one_week_of_the_claims_release(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    claims = pl.read_parquet(shared / "data/us_state_claims.parquet")
    Path("deliveries").mkdir()
    for week in (date(2024, 3, 9), date(2025, 3, 1), date(2025, 3, 8)):
        delivered = claims.filter(pl.col("date").is_between(date(2015, 1, 1), week))
        delivered.write_csv(f"deliveries/{week}.csv")
    Path("states.csv").write_text("series,title\nAK,Alaska\nAL,Alabama\n")

    for example in examples_of(ROOT / "docs/how-to/weekly-release.md"):
        if example.language == "toml":
            Path("wsa.toml").write_text(example.code)
        else:
            run_commands(example, monkeypatch)

    printed = pl.read_csv("site/data.csv")
    states = printed.filter(pl.col("series") != "US").group_by("date").agg(pl.sum("adjusted"))
    assert states.sort("date").equals(printed.filter(series="US").select("date", "adjusted"))
    book = openpyxl.load_workbook("site/release.xlsx", read_only=True)
    (revision,) = book["Revisions"].iter_rows(5, 5, values_only=True)
    assert revision[:6] == ("United States", "US", datetime(2025, 3, 1), 221_883, 223_192, 1309)
    factors = {row[0]: row for row in book["Factors"].values}
    assert round(factors[datetime(2025, 3, 15)][factors["Code"].index("CA")], 6) == 0.988991
    book.close()
