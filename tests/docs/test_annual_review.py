"""The page on the annual review, followed as it is printed, on the real claims.

For its "and so on", this delivers once a quarter, or with `WSA_EVERY_WEEK=1` every week.
"""

import os
from datetime import date, timedelta
from pathlib import Path

import polars as pl
from numpy.testing import assert_allclose

from tests.docs.test_examples import ROOT, examples_of, run_commands, wsa
from wsa_assets import Store

FIRST, PROPOSED, LAST = date(2019, 1, 26), date(2020, 1, 25), date(2020, 2, 8)


def weeks(first, last):
    return [first + timedelta(weeks=week) for week in range((last - first).days // 7 + 1)]


def publish_the_weeks_between():
    between = weeks(date(2019, 2, 16), PROPOSED)[:-1]
    for week in between if os.environ.get("WSA_EVERY_WEEK") else between[::-13][::-1]:
        Path("claims.csv").write_bytes(Path(f"deliveries/{week}.csv").read_bytes())
        if wsa("refresh").exit_code == 3:
            assert wsa("approve").exit_code == 0


def test_a_year_in_an_office(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    claims = pl.read_parquet(shared / "data/us_state_claims.parquet")
    Path("deliveries").mkdir()
    for week in weeks(FIRST, LAST):
        delivered = claims.filter(pl.col("date").is_between(date(2010, 1, 1), week))
        delivered.write_csv(f"deliveries/{week}.csv")

    store = Store()
    for example in examples_of(ROOT / "docs/how-to/annual-review.md"):
        if str(PROPOSED) in example.code:
            publish_the_weeks_between()
        if "--decided" in example.code:
            before, proposal = store.export(), store.proposal()
        if example.language == "toml":
            with Path("wsa.toml").open("a") as settings:
                settings.write(example.code)
        else:
            run_commands(example, monkeypatch)

    after = store.export()
    both = before.join(after, on=["series", "date"])
    moved = both.filter(pl.col("adjusted") != pl.col("adjusted_right"))
    assert set(after["series"]) - set(moved["series"]) == {"OK", "PR"}
    states = after.filter(pl.col("series") != "US").group_by("date").agg(pl.sum("adjusted"))
    assert_allclose(
        states.sort("date")["adjusted"], after.filter(series="US")["adjusted"], rtol=1e-9
    )
    accepted = proposal.filter(decision="accept").join(after.filter(date=PROPOSED), on="series")
    assert_allclose(accepted["adjusted"], accepted["proposed_latest"], rtol=0.002)
