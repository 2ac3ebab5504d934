import io
import shutil
import sys

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from wsa_assets._cli import main

FILES = ("CONTROL.TXT", "DATA.TXT")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `wsa` in an empty folder, and returns its standard output."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["wsa", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out

    return command


@pytest.fixture
def example(shared, tmp_path):
    for path in (shared / "reference" / "movereg").glob("*.TXT"):
        shutil.copyfile(path, tmp_path / path.name)


@pytest.fixture
def own_set_up(gasoline, tmp_path):
    """Five and a half years, two patterns for Easter, and a user column with an awkward title."""
    (tmp_path / "CONTROL.TXT").write_text(
        "52 0\n1 3 2 2\n0.5 10\n24\n1991 2 2 1996 7 27 7\n9 1993\n0 1 1\n1 1 1\n3 3 1 1 0\n"
    )
    values = "".join(f"{value:8.3f}\n" for value in gasoline["value"][:287])
    strikes = "".join(f"{mark:3}\n" for mark in (np.arange(391) % 37 == 0).astype(int))
    (tmp_path / "DATA.TXT").write_text(
        f"gas\n287 52 1991 2 2 1996 7 27 7 0\n(f8.3)\n{values}"
        f'=strike, "days"\n391 52 1991 2 2 1998 7 25 7 0\n(f3.0)\n{strikes}'
    )


def table(text):
    return pl.read_csv(io.StringIO(text))


def test_the_papers_set_up_runs_unchanged(command, example, shared):
    ours = table(command("movereg", *FILES))
    expected = pl.read_csv(shared / "reference" / "movereg" / "prototype_factors.csv")
    assert ours.columns == ["date", "observed", "factor", "adjusted"]
    assert ours["date"].equals(expected["date"])
    assert_allclose(ours["factor"], expected["factor"], rtol=0, atol=1e-8)
    assert_allclose(ours["adjusted"], ours["observed"] / ours["factor"])
    assert ours["adjusted"].null_count() == 104
    front_end = ("--outliers", "OUTLIERS.TXT", "--holidays", "HOLIDAYS.TXT")
    assert table(command("movereg", *FILES, *front_end)).equals(ours)


def test_the_anova_is_written_as_a_table_or_as_text(command, example, tmp_path):
    command("movereg", *FILES, "--anova", "anova.csv")
    error = pl.read_csv("anova.csv").row(by_predicate=pl.col("source") == "error", named=True)
    assert (error["df"], round(error["sum_of_squares"], 2)) == (948, 2.06)
    command("movereg", *FILES, "--anova", "ANOVA.OUT")
    text = (tmp_path / "ANOVA.OUT").read_text()
    assert all(part in text for part in ("948", "Ljung-Box", "R-squared 0.884", "Thanksgiving"))


@pytest.mark.parametrize(("set_up", "transform"), [("example", "log"), ("own_set_up", "none")])
def test_a_converted_set_up_refreshes_to_the_same_factors(
    command, request, tmp_path, set_up, transform
):
    request.getfixturevalue(set_up)
    command("movereg", *FILES, "--transform", transform, "--convert", ".", "-o", "direct.csv")
    command("refresh")
    both = pl.concat(
        [table(command("export")), table(command("export", "--factors"))], how="diagonal"
    )
    combine = np.multiply if transform == "log" else np.add
    factors = combine(both["seasonal"].to_numpy(), both["calendar"].to_numpy())
    assert_allclose(factors, pl.read_csv("direct.csv")["factor"], rtol=0, atol=1e-10)
    # The paper's user columns become built-in holidays, which never run out.
    assert (tmp_path / "user_columns.csv").exists() == (set_up == "own_set_up")


def test_nothing_of_the_users_is_overwritten(command, own_set_up, tmp_path):
    (tmp_path / "data.csv").write_text("mine")
    assert "already has data.csv" in command("movereg", *FILES, "--convert", ".", status=1)
    assert "would overwrite" in command("movereg", *FILES, "--anova", "DATA.TXT", status=1)
    assert (tmp_path / "data.csv").read_text() == "mine"
    assert not (tmp_path / "wsa.toml").exists()


def test_an_unsupported_setting_ends_with_one_message_that_names_its_line(
    command, own_set_up, tmp_path
):
    control = tmp_path / "CONTROL.TXT"
    control.write_text(control.read_text().replace("1 3 2 2", "1 3 2 1"))
    (message,) = command("movereg", *FILES, status=1).splitlines()
    assert message.startswith("error: CONTROL.TXT, line 2: MXTYPE is 1")
