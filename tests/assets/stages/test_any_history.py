import random

import polars as pl
import pytest

import wsa_core as wsa


@pytest.mark.parametrize("seed", [1, 2])
def test_any_history_of_edits_and_abandoned_runs_ends_in_the_librarys_numbers(
    project, panel, edit, seed
):
    choose = random.Random(seed).choice
    options = {
        "weeks": [0, 1, 2],
        "value": [9.0, 9.9, None],
        "gone": ["", "b", "c"],
        "country": ["", "US"],
    }
    state = {key: values[0] for key, values in options.items()}
    published = []
    for _ in range(14):
        key = choose(list(options))
        state[key] = choose(options[key])
        data = edit.with_value(
            edit.without_last(panel, state["weeks"]), panel["date"][700], state["value"]
        )
        data = data.filter(pl.col("series") != state["gone"])
        project.configure(f'transform = "none"\ncountry = "{state["country"]}"')
        stop_after = choose([None, None, None, 1, 2, 3, 4, 5])
        vintage = project.refresh(data, stop_after=stop_after)
        if stop_after is None:
            expected = wsa.adjust_panel(data, transform="none", country=state["country"] or None)
            assert (vintage is None) == bool(published and published[-1].equals(expected))
            published += [expected] if vintage else []

    assert len(published) > 2
    for vintage, expected in enumerate(published, 1):
        assert project.store.export(vintage).equals(expected)
        rows = project.store.query("FROM final_adjustment WHERE vintage = ?", [vintage])
        assert len(rows) == len(expected)
        moved = project.store.revisions(vintage)
        assert len(moved.join(expected, on=["series", "date", "adjusted"])) == len(moved)
        assert not moved.select("series", "date").is_duplicated().any()
