import numpy as np
import polars as pl
import pytest

import wsa_core as wsa


@pytest.fixture(scope="module")
def data(gasoline):
    noise = pl.Series(np.random.default_rng(0).normal(0, 0.2, len(gasoline)))
    members = {
        "z": gasoline,
        "noisy": gasoline.with_columns(pl.col("value") + noise),
        "gapped": gasoline.filter(pl.int_range(pl.len()) % 97 != 5),
        "later": gasoline.tail(800).with_columns(pl.col("date").dt.offset_by("3d")),
    }
    return pl.concat(rows.with_columns(series=pl.lit(name)) for name, rows in members.items())


def test_each_series_equals_its_own_adjustment_in_any_row_order(data):
    shuffled = data.sample(fraction=1, shuffle=True, seed=2)
    for frame in (data, shuffled, shuffled.to_pandas()):
        result = wsa.adjust_panel(frame, country="US")
        assert result["series"].unique(maintain_order=True).to_list() == list(
            dict.fromkeys(frame["series"])
        )
        for (name,), rows in data.group_by("series"):
            alone = wsa.adjust(rows["value"], rows["date"], country="US").to_frame()
            assert result.filter(series=name).drop("series").equals(alone)


def test_series_that_share_a_span_keep_their_places_and_results(gasoline):
    starts = {"a": 900, "b": 950, "short": 1300, "c": 900, "d": 920, "e": 950}
    members = {
        name: gasoline[start:].select(pl.lit(name).alias("series"), "date", pl.col("value") + index)
        for index, (name, start) in enumerate(starts.items())
    }
    with pytest.warns(wsa.WsaWarning, match="'short' left out"):
        result = wsa.adjust_panel(pl.concat(members.values()))
    alone = [wsa.adjust_panel(rows) for name, rows in members.items() if name != "short"]
    assert result.equals(pl.concat(alone))


def test_regressors_go_by_row_by_date_or_in_a_dated_table(data, gasoline):
    both = data.filter(pl.col("series").is_in(["z", "noisy"]))
    column = np.random.default_rng(1).normal(size=len(gasoline))
    expected = wsa.adjust(gasoline["value"], gasoline["date"], regressors={"x": column}).to_frame()
    for regressors in (
        {"x": column},
        {"x": np.r_[column, -column]},
        gasoline.select("date", x=column),
    ):
        assert (
            wsa.adjust_panel(both, regressors=regressors).head(1355).drop("series").equals(expected)
        )


def test_a_bad_series_is_left_out_with_its_reason(data):
    short = data.head(50).with_columns(series=pl.lit("short"))
    with pytest.warns(wsa.WsaWarning, match="'short' left out.*50 weeks"):
        assert wsa.adjust_panel(pl.concat([short, data])).equals(wsa.adjust_panel(data))
    with pytest.raises(wsa.WsaError, match=r"'short' cannot be adjusted.*50 weeks"):
        wsa.adjust_panel(short)
    with pytest.raises(wsa.WsaError, match="date"):
        wsa.adjust_panel(data.drop("date"))
