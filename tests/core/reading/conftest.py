import contextlib
import warnings
from datetime import date

import polars as pl
import pytest

from wsa_core import Holiday, WsaError, WsaWarning
from wsa_core._keys import Keys
from wsa_core._reading import ReadOptions, read_events, read_file


def dates_in(path, column=None):
    (event,) = read_events(path, column, ReadOptions(), Keys(), Holiday("event")).shared
    return list(event.dates)


@pytest.fixture(scope="session")
def read_dates():
    """The dates in a file of events that are for every series."""
    return dates_in


@pytest.fixture
def saved(tmp_path):
    """Save lines of text, or bytes, as a file."""

    def save(content, name="data.csv"):
        if isinstance(content, list):
            content = "".join(f"{line}\n" for line in content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """Read lines of text, checking that the recorded options read them the same way again."""

    def read(content, **hints):
        reading = read_file(saved(content), ReadOptions(**hints))
        again = read_file(saved(content), reading.options)
        assert again.frame.equals(reading.frame)
        assert again.options == reading.options
        return reading

    return read


@pytest.fixture
def refusal(saved):
    """The message with which some lines of text are refused."""

    def refusal(content, options=None, **hints):
        with pytest.raises(WsaError) as caught:
            read_file(saved(content), options or ReadOptions(**hints))
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def read_or_refuse(tmp_path_factory):
    """Check that some bytes give a well-formed frame or a `WsaError`, and nothing else."""
    path = tmp_path_factory.mktemp("fuzz") / "data"

    def read_or_refuse(content, **hints):
        path.write_bytes(content)
        with (
            contextlib.suppress(WsaError),
            warnings.catch_warnings(action="ignore", category=WsaWarning),
        ):
            assert all(isinstance(day, date) for day in dates_in(path))
        try:
            frame = read_file(path, ReadOptions(**hints)).frame
        except WsaError as error:
            assert str(error).endswith((".", "?"))
        else:
            assert frame.schema == {"series": pl.String, "date": pl.Date, "value": pl.Float64}
            assert not frame.select("series", "date").is_duplicated().any()

    return read_or_refuse
