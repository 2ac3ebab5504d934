import pytest

from wsa_core import WsaError
from wsa_core._reading import ReadOptions, read_file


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
