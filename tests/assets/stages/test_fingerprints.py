"""What makes a store compute a series again, and what must not."""

import hashlib
from datetime import date, timedelta

import polars as pl
import pytest

import wsa_core as wsa

SETTINGS = """
[[holidays]]
name = "Easter"
before = 7

[series.auto]
method = "auto"

[series.young]
method = "auto"

[series.partial]
method = "robust"
policy = "partial"
revision_window = 8

[series.projected]
policy = "projected"
exclude = [[2016-03-05, 2016-04-02]]

[series.yearly]
benchmark = "yearly"
dwr = { discount = 0.9 }

[groups.pair]
series = ["first", "second"]
method = "canonical"

[totals]
reconciled = ["a", "b"]
direct = { of = ["a", "auto"], approach = "direct" }
indirect = { of = { reconciled = 1, yearly = -0.5 }, approach = "indirect" }
"""
NAMES = ["a", "b", "auto", "partial", "projected", "yearly", "first", "second"]

# As release 0.2.0 computes them. If one changes, every store recomputes that stage on upgrade.
RELEASED = {
    "calendar_regressors": "d3bb3184fc57",
    "preliminary_trend": "7a49da9162d0",
    "outlier_set": "b15451c12fa8",
    "final_adjustment": "4b077fb3609b",
    "revision_tracking": "4b077fb3609b",
    "delivery_check": "4b077fb3609b",
    "total_of_parts": "4c0a589519f3",
}


def whole_numbers(name, seed, weeks):
    """A series made without a random generator or a sine, and so the same on every machine."""
    last = date(2019, 12, 28)
    return pl.DataFrame(
        {
            "series": name,
            "date": [last - timedelta(weeks=back) for back in range(weeks)],
            "value": [900 + 9 * abs(k % 52 - 26) + (k + seed) ** 3 % 41 for k in range(weeks)],
        }
    )


def digests(project, vintage):
    steps = project.store.query(
        """
        SELECT stage, string_agg(series || fingerprint, '' ORDER BY series) FROM (
            SELECT vintage, stage, series, fingerprint FROM stored.published_steps
            UNION ALL
            SELECT vintage, 'final_adjustment', series, fingerprint FROM stored.published_fits
        ) WHERE vintage = ? AND stage <> 'quality_grade' GROUP BY stage
        """,
        [vintage],
    )
    return {stage: hashlib.sha256(text.encode()).hexdigest()[:12] for stage, text in steps.rows()}


def test_the_fingerprints_are_those_of_the_last_release_but_for_the_versions(project, monkeypatch):
    monkeypatch.setattr(wsa.Robust, "version", 2)
    monkeypatch.setattr(wsa.Auto, "version", 1)
    parts = [whole_numbers(name, seed, 260) for seed, name in enumerate(NAMES)]
    project.configure(SETTINGS)
    project.refresh(pl.concat([*parts, whole_numbers("young", 9, 60)]))
    assert digests(project, 1) == RELEASED


def test_a_released_store_has_nothing_to_recompute(project):
    project.unpack_format(2)
    before = project.store.query("FROM stored.vintages")
    assert project.refresh() is None
    assert project.store.query("FROM stored.vintages").select(before.columns).equals(before)


def test_a_released_store_of_auto_names_the_new_code_as_the_cause(project):
    project.unpack_format(2, "shops")
    project.refresh()
    project.command("draft")
    project.command("approve")
    causes = project.store.revision_summary(series="new_toys")["causes"].item()
    assert causes == "1 new week; new version of the method"


def test_what_new_code_moves_is_not_put_down_to_the_new_week(project, monkeypatch):
    project.configure('method = "robust"\n[totals.twice]\nof = { a = 2 }\napproach = "indirect"')
    weeks = whole_numbers("a", 1, 261)
    project.refresh(weeks.head(260))
    first = project.store.export().filter(series="a")["adjusted"]
    # The new code estimates in fewer rounds.
    monkeypatch.setattr(wsa.Robust, "version", wsa.Robust.version + 1)
    monkeypatch.setattr("wsa_core._methods.robust.estimation._ROUNDS", 1)
    project.refresh(weeks)
    by_new_code = wsa.adjust(weeks.head(260), method="robust").adjusted - first.to_numpy()
    assert abs(by_new_code).max() > 0.1
    due_to_model = project.store.revisions(series="a")["due_to_model"].to_numpy()
    assert due_to_model == pytest.approx(by_new_code, abs=1e-6)
    assert "new version" in project.store.revision_summary(series="twice")["causes"].item()


@pytest.mark.parametrize(
    ("method", "raised"),
    [("dwr", wsa.DWR), ("robust", wsa.Robust), ("auto", wsa.Robust)],
)
def test_a_new_version_of_a_method_recomputes_its_series_and_says_why(
    project, monkeypatch, method, raised
):
    project.configure(f'method = "movereg"\n[series.a]\nmethod = "{method}"')
    project.refresh(pl.concat([whole_numbers("a", 1, 260), whole_numbers("other", 2, 260)]))
    monkeypatch.setattr(raised, "version", raised.version + 1)

    assert project.refresh() == 2
    assert project.store.series().filter("recomputed")["series"].to_list() == ["a"]
    assert project.store.revision_summary()["causes"].to_list() == ["new version of the method"]
    assert project.refresh() is None
