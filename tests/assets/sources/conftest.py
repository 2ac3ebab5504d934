import pytest

from wsa_assets import load_settings
from wsa_assets._stages.loading.source import read_source


@pytest.fixture
def read(tmp_path):
    """The series of a `[source]`, by name: the last week and the values of each."""

    def read(value=None, **source):
        settings = load_settings({"source": source, "store": {"wait_seconds": 0}}, folder=tmp_path)
        return {
            one.name: (one.timeline.date_at(one.timeline.length - 1), list(one.values))
            for one in read_source(settings, value).series
        }

    return read


@pytest.fixture(scope="session")
def sales(gasoline):
    return gasoline.tail(208).rename({"value": "sales"})


@pytest.fixture(scope="session")
def as_delivered(sales):
    return {"sales": (sales["date"].max(), sales["sales"].to_list())}
