import itertools
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wsa_core as wsa
from wsa_assets._stages.computing.executor import Workers
from wsa_assets._store.parts import records
from wsa_assets._store.parts.files import Parts

WEEK = date(2016, 7, 2)


def recomputed(project):
    return project.store.series().filter("recomputed")["series"].to_list()


def test_the_pipeline_publishes_exactly_what_the_library_computes(project, panel, edit):
    project.configure('country = "US"\nexclude = [[2008-09-01, 2008-12-31]]')
    data = edit.with_value(panel, WEEK, None, "b")
    project.refresh(edit.without_last(data, 1))
    project.refresh(data)
    expected = wsa.adjust_panel(data, country="US", exclude=[("2008-09-01", "2008-12-31")])
    assert_frame_equal(project.store.export(), expected, check_exact=True)
    assert_frame_equal(pl.read_parquet(project.folder / "wsa-latest.parquet"), expected)


def test_stored_factors_are_the_librarys_projection(project, weekly):
    project.configure('country = "US"\ntransform = "log"')
    project.refresh(weekly)
    fit = wsa.adjust(weekly["value"], weekly["date"], country="US", transform="log")
    stored = project.store.projected_factors().select("date", "seasonal", "calendar")
    assert_frame_equal(stored, fit.project(104))
    assert_frame_equal(project.store.outliers().drop("vintage", "series"), fit.outliers)


def test_an_unchanged_source_publishes_nothing(project, panel):
    assert project.refresh(panel) == 1
    assert project.refresh(panel.reverse()) is None
    project.configure("# a comment\n[checks]\nlarge_revision = 3")
    assert project.refresh() is None
    assert len(project.store.vintages()) == 1


def test_only_new_and_changed_observations_are_appended(project, panel, edit):
    project.refresh(edit.without_last(panel, 1))
    project.refresh(edit.with_value(edit.with_value(panel, WEEK, 9.9), WEEK, None, "c"))
    appended = project.store.query(
        "SELECT series, date, value IS NULL FROM raw_weekly_data WHERE load_id = 2 ORDER BY ALL"
    )
    last = panel["date"].max()
    assert appended.rows() == [
        ("a", WEEK, False),
        ("a", last, False),
        ("b", last, False),
        ("c", WEEK, True),
        ("c", last, False),
    ]


def test_only_series_whose_data_settings_or_calendar_changed_are_recomputed(project, panel, edit):
    promotions = project.folder / "promotions.csv"
    promotions.write_text("date\n2005-03-01\n2009-06-10\n2012-10-03\n")
    holiday = '[[series.c.holidays]]\nname = "promotion"\nfile = "promotions.csv"\n'
    project.configure(holiday)
    project.refresh(panel)

    project.refresh(edit.with_value(panel, WEEK, 9.9, "a"))
    assert recomputed(project) == ["a"]

    project.configure(f"[series.b.dwr]\ndiscount = 0.9\n{holiday}")
    project.refresh()
    assert recomputed(project) == ["b"]

    promotions.write_text("date\n2005-03-01\n2009-06-10\n2013-10-03\n")
    project.refresh()
    assert recomputed(project) == ["c"]
    assert project.store.revision_summary()["causes"][0].startswith("calendar changed")
    # The preliminary trend does not depend on the calendar.
    assert (
        project.store.query("SELECT max(vintage) FROM stored.files WHERE kind = 'trends'").item()
        == 3
    )


def test_a_late_correction_leaves_the_published_vintage_alone(project, weekly, edit):
    first = project.refresh(weekly)
    published = project.store.export()
    second = project.refresh(edit.with_value(weekly, WEEK, 9.9))
    assert second == first + 1
    assert_frame_equal(project.store.export(first), published, check_exact=True)
    assert not project.store.export().equals(published)

    assert project.refresh(weekly) == second + 1
    assert_frame_equal(project.store.export(), published, check_exact=True)


def test_a_vintage_records_what_made_it(project, weekly, edit):
    project.refresh(edit.without_last(weekly, 1))
    project.configure('country = "US"')
    project.refresh(weekly)
    first, second = project.store.vintages().to_dicts()
    assert second["last_date"] == weekly["date"].max()
    assert '"country":"US"' in second["settings"]
    assert second["code_version"].startswith("wsa ")
    assert first["data_version"] != second["data_version"]
    assert first["calendar_version"] != second["calendar_version"]


def test_bad_series_are_listed_and_the_rest_published(project, panel):
    a = panel.filter(series="a")
    bad = [
        a.with_columns(series=pl.lit("empty"), value=pl.lit(None, pl.Float64)),
        a.tail(60).with_columns(series=pl.lit("short")),
    ]
    project.refresh(pl.concat([*bad, panel]))
    assert project.store.export()["series"].unique(maintain_order=True).to_list() == ["a", "b", "c"]
    reasons = dict(project.store.series().drop_nulls("failure").select("series", "failure").rows())
    assert reasons.keys() == {"empty", "short"}
    assert "empty" in reasons["empty"]
    assert "60 weeks" in reasons["short"]
    assert len(project.store.findings().filter(check="every_series_is_adjusted")) == 2
    assert project.refresh() is None


def test_series_may_start_end_leave_and_return(project, panel):
    a, b, c = panel.partition_by("series")
    ragged = pl.concat(
        [a.head(500), b.tail(400), c.with_columns(pl.col("date").dt.offset_by("2d"))]
    )
    project.refresh(ragged)
    assert_frame_equal(project.store.export(), wsa.adjust_panel(ragged), check_exact=True)

    project.refresh(ragged.filter(pl.col("series") != "a"))
    assert "a" not in project.store.export()["series"]
    assert "a" in project.store.export(1)["series"]
    gone = project.store.findings().filter(check="history_is_kept")
    assert gone.select("series", "message").rows() == [
        ("a", "The series is no longer in the source.")
    ]

    project.refresh(pl.concat([a.head(501), ragged.filter(pl.col("series") != "a")]))
    assert project.store.revision_summary().select("series", "weeks_revised").rows() == [("a", 500)]


def test_series_names_stay_text(project, weekly):
    name = "x'); DROP TABLE stored.vintages; --\"é"
    project.refresh(weekly.with_columns(series=pl.lit(name)))
    assert project.store.export(series=name)["series"].unique().to_list() == [name]
    assert project.store.outliers(series=name)["series"].to_list() == [name]


def test_batches_on_several_processes_give_the_same_vintage(project, panel, edit, monkeypatch):
    monkeypatch.setattr(records, "ROWS_PER_BATCH", 2400)
    monkeypatch.setattr(Workers, "worth_starting", 0)
    many = pl.concat(panel.with_columns(pl.col("series") + str(copy)) for copy in range(3))
    project.configure('country = "US"\n[compute]\nworkers = 2')
    project.refresh(edit.without_last(many, 1))
    project.refresh(many)
    assert_frame_equal(
        project.store.export(), wsa.adjust_panel(many, country="US"), check_exact=True
    )


@pytest.mark.parametrize("failing", [1, 2, 3])
def test_a_batch_that_is_not_written_stops_the_refresh(project, panel, monkeypatch, failing):
    monkeypatch.setattr(records, "ROWS_PER_BATCH", 1)
    save, finals = Parts.save, itertools.count(1)

    def save_or_fail(parts, file, content):
        if file.kind == "components" and next(finals) == failing:
            raise OSError("No space left on device")
        save(parts, file, content)

    monkeypatch.setattr(Parts, "save", save_or_fail)
    with pytest.raises(wsa.WsaError, match="No space left"):
        project.refresh(panel)
    assert project.store.vintages().is_empty()

    assert project.refresh() == 1
    assert project.store.export().equals(wsa.adjust_panel(panel))


def test_an_override_for_a_series_that_never_existed_is_refused(project, weekly):
    project.configure('[series.gasolin]\ntransform = "log"')
    with pytest.raises(wsa.WsaError, match="Did you mean 'gasoline'"):
        project.refresh(weekly)


def test_the_papers_israeli_example_needs_no_python(project, shared, root):
    data = (shared / "data").as_posix()
    example = (root / "examples" / "israel" / "wsa.toml").read_text()
    (project.folder / "wsa.toml").write_text(example.replace('file = "', f'file = "{data}/'))
    project.refresh()
    expected = pl.read_csv(shared / "reference/boiwsa/il_threshold_5.csv", infer_schema_length=None)
    ours = project.store.export()
    assert ours["adjusted"].to_list() == pytest.approx(expected["adjusted"].to_list(), rel=1e-8)
    assert project.store.outliers()["date"].to_list() == [date(2014, 12, 20), date(2016, 7, 2)]


def test_stored_forecasts_are_the_librarys(project, weekly):
    project.configure('country = "US"\ntransform = "log"')
    project.refresh(weekly)
    fit = wsa.adjust(weekly["value"], weekly["date"], country="US", transform="log")
    assert_frame_equal(project.store.forecast(13).drop("series"), fit.forecast(13))
    with pytest.raises(wsa.WsaError, match="factors for 104 weeks"):
        project.store.forecast(105)


def test_seasonality_that_is_left_in_is_a_finding(project, weekly):
    project.configure("[dwr]\nharmonics = [1, 0]")
    project.refresh(weekly)
    (message,) = project.store.findings().filter(check="no_seasonality_remains")["message"]
    assert "yearly cycle" in message
