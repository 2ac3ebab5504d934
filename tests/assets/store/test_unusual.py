import io

import polars as pl
import pytest


def dropped(data, factor, series="b"):
    is_last = (pl.col("date") == data["date"].max()) & (pl.col("series") == series)
    return data.with_columns(pl.col("value") * pl.when(is_last).then(factor).otherwise(1))


@pytest.mark.parametrize("is_first_vintage", [True, False])
def test_a_drop_is_ranked_first_and_a_calm_week_is_not_marked(
    project, panel, edit, is_first_vintage
):
    if not is_first_vintage:
        project.refresh(edit.without_last(panel, 1))
    project.refresh(dropped(panel, 0.7))
    table = project.store.unusual()
    assert table.columns == ["series", "date", "observed", "expected", "z", "unusual"]
    assert table["unusual"].to_list() == [True, False, False]
    assert table["z"].abs().is_sorted(descending=True)
    first = table.row(0, named=True)
    assert (first["series"], first["date"]) == ("b", panel["date"].max())
    assert first["expected"] == pytest.approx(panel.filter(series="b")["value"][-1], rel=0.1)
    assert first["z"] < -8


def test_it_expects_what_the_gate_does(project, panel, edit):
    project.refresh(edit.without_last(panel, 1))
    project.refresh(dropped(panel, 10))
    (doubt,) = project.release.suspects
    expected = project.store.unusual(series="b")["expected"].item()
    assert float(doubt.message.rpartition(" ")[2][:-1]) == pytest.approx(expected, rel=5e-3)


def test_a_holiday_or_a_season_is_not_unusual(project, shops):
    """The week before Easter lifts "a" by 28%, which is nine times its noise."""
    easter = shops.filter(pl.col("date") <= pl.date(2019, 4, 20))
    for text, is_unusual in (
        ("", True),
        ('[[holidays]]\nname = "Easter"\nbefore = 1\nafter = -1', False),
    ):
        project.configure(f'transform = "log"\n{text}')
        project.refresh(easter.filter(pl.col("date") < pl.date(2019, 4, 20)))
        project.refresh(easter)
        assert project.store.unusual(series="a")["unusual"].item() == is_unusual


def test_the_command_the_report_and_the_limit(project, panel, edit):
    ended = dropped(edit.without_last(panel, 5), 0.5, "c").filter(series="c")
    project.write(pl.concat([dropped(panel, 0.7).filter(pl.col("series") != "c"), ended]))
    project.command("refresh")
    done = project.command("unusual")
    table = pl.read_csv(io.StringIO(done.stdout))
    assert table["series", "unusual"].rows() == [("b", True), ("a", False), ("c", False)]
    assert "Unusual this week: 1 of 3 series" in done.stderr
    assert "1 of 3 series ended far" in (project.folder / "wsa-report.html").read_text()
    project.configure("[checks]\nunusual = 50")
    assert "0 of 3" in project.command("unusual").stderr
