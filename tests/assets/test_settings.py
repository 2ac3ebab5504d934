import pytest

import wsa_core as wsa
from wsa_assets import load_settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('contry = "US"', "no key 'contry'. Did you mean 'country'"),
        ("[dwr]\ndiscont = 0.9", "dwr: there is no key 'discont'. Did you mean 'discount'"),
        ("[series.a]\npolcy = 'partial'", "series.a: .*Did you mean 'policy'"),
        ("[series.a.dwr]\ndiscount = 2", "series.a: dwr: discount must be above 0"),
        ("[[holidays]]\nname = 'Easter'\nbefor = 1", "holidays.1: .*Did you mean 'before'"),
        ("[[holidays]]\nbefore = 1", "holidays.1: name: this is required"),
        ("[store]\nkeep_vintage = 3", "Did you mean 'keep_vintages'"),
        ("method = 'dwrr'", "Did you mean 'dwr'"),
        ("policy = 'fixed'", "policy: this should be 'concurrent', 'partial' or 'projected'"),
        ("country = 'USA'", "no holiday table for 'USA'"),
        ("outliers = ['soon']", "outliers.1"),
        ("outliers = [2020-01-04]\nreject_outliers = [2020-01-04]", "in both"),
        ("exclude = [[2021-01-02, 2020-01-04]]", "earlier date first"),
        ("[schedule]\ntimezone = 'Mars'", "not a time zone"),
        ("name = 'my panel'", "letters, digits and underscores"),
        ("[groups.g]\nseries = ['a', 'b']", "one series at a time"),
        ("dwr = 3", r"written \[dwr\]"),
        ("method = ", "not valid TOML.*line 1"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(project, text, message):
    project.configure(text)
    with pytest.raises(wsa.WsaError, match=f"wsa.toml.*{message}"):
        load_settings(project.folder / "wsa.toml")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({}, "give a file"),
        ({"query": "FROM t"}, "go together"),
        ({"file": "a.csv", "date_ordr": "dmy"}, "Did you mean 'date_order'"),
    ],
)
def test_the_source_is_checked(source, message):
    with pytest.raises(wsa.WsaError, match=message):
        load_settings({"source": source})


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(wsa.WsaError, match="wsa init"):
        load_settings(tmp_path / "wsa.toml")


def test_a_series_overrides_single_keys_and_inherits_the_rest(project):
    project.configure(
        'country = "US"\ntransform = "log"\n[dwr]\ndiscount = 0.7\ncriterion = "bic"\n'
        '[series."a b"]\ncountry = ""\n[series."a b".dwr]\ndiscount = 0.9'
    )
    options = {name: project.settings.options_of(name) for name in (None, *project.settings.series)}
    own, others = options["a b"].spec, options[None].spec
    assert (own.country, own.transform) == (None, "log")
    assert own.method == wsa.DWR(discount=0.9, criterion="bic")
    assert (others.country, others.method.discount) == ("US", 0.7)
