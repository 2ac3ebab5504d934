"""Results as people meet them: shown, pickled and type-checked."""

import dataclasses
import pickle
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot

import wsa_core as wsa
from wsa_core._engine import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
BUILT_IN = ["auto", "dwr", "robust", "movereg", "x11", "amb", "stl", "canonical"]


@pytest.mark.parametrize("method", BUILT_IN)
def test_a_result_pickles_and_has_short_reprs(gasoline, method):
    series = gasoline.tail(320).to_pandas().set_index("date")["value"].to_period("W-SAT")
    fit = wsa.adjust(series, method=method, country="US", benchmark="yearly")
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.to_pandas().equals(fit.to_pandas()) and copy.summary() == fit.summary()
    assert copy.project(5).equals(fit.project(5)) and copy.decisions.equals(fit.decisions)
    assert not copy.adjusted.flags.writeable
    assert all(len(repr(shown)) < 200 for shown in (fit, fit.model, fit.diagnostics()))
    assert repr(fit.method) == f"{METHODS[method].__name__}()"


def test_settings_show_only_what_was_set(gasoline):
    assert repr(wsa.DWR(discount=0.9)) == "DWR(discount=0.9)"
    assert len(repr(wsa.Holiday("Sale", gasoline["date"], before=2))) < 160
    assert len(repr(wsa.WorkingDays(parts=dict.fromkeys(gasoline["date"], 1.0)))) < 160


def test_a_notebook_gets_a_table_and_one_picture_and_names_stay_text(gasoline):
    figures = pyplot.get_fignums()
    promotion = {"<b>sale</b>": np.arange(len(gasoline)) % 11 == 0}
    page = wsa.adjust(
        gasoline.with_columns(series=pl.lit('"><i>')), regressors=promotion
    )._repr_html_()
    assert page.count("<img") == 1 and "1,355 weeks, from 1991-02-02" in page
    assert "&lt;b&gt;sale" in page and "<b>" not in page and "<i>" not in page
    assert pyplot.get_fignums() == figures


@pytest.mark.parametrize(
    "kind", [*(METHODS[name] for name in BUILT_IN), wsa.Holiday, wsa.WorkingDays]
)
def test_a_setting_of_the_wrong_type_is_refused(kind):
    needed = {"name": "Easter"} if kind is wsa.Holiday else {}
    for setting in dataclasses.fields(kind):
        is_text = setting.name in ("name", "country")
        for wrong in (object(), 5 if is_text else "false"):
            with pytest.raises(wsa.WsaError):
                kind(**needed | {setting.name: wrong})


@pytest.mark.parametrize(
    "option", [{"country": ["US"]}, {"method": wsa.DWR}, {"progress": "false"}, {"workers": "2"}]
)
def test_an_option_of_the_wrong_type_is_named(gasoline, option):
    with pytest.raises(wsa.WsaError, match=f"^{next(iter(option))}"):
        wsa.adjust_panel(gasoline, **option)


def test_mypy_knows_the_result_and_each_methods_model(root, tmp_path):
    script = tmp_path / "use.py"
    script.write_text(
        "import wsa_core as wsa\n"
        "data = wsa.load_example('co2')\n"
        "reveal_type(wsa.adjust(data).model.harmonics)\n"
        "reveal_type(wsa.adjust(data, method='auto').model.crises)\n"
        "reveal_type(wsa.adjust(data, method=wsa.X11()).model)\n"
        "reveal_type(wsa.adjust_each(data, keep=lambda fit: fit.transform)['co2'])\n"
        "wsa.adjust(data).ajusted\n"
    )
    found = subprocess.run(
        [sys.executable, "-m", "mypy", script], cwd=root, capture_output=True, text=True
    ).stdout.splitlines()
    expected = ["tuple[int, int]", "DataFrame", "PeriodicModel", 'str"', 'no attribute "ajusted"']
    assert len(found) == len(expected) + 1, found
    assert all(part in line for part, line in zip(expected, found, strict=False)), found


def test_the_version_is_the_installed_one():
    assert wsa.__version__ == version("wsa")


def test_the_examples_are_ready_to_adjust():
    assert wsa.load_example("co2")["value"].null_count() == 59
    assert wsa.adjust(wsa.load_example("co2"), method="robust").diagnostics().passed
    shops = wsa.load_example("simulated_shops")
    assert shops.equals(wsa.load_example("simulated_shops"))
    found = wsa.adjust_panel(shops, method="auto", country="US")["adjusted"]
    before, after = (
        (x / shops["true_adjusted"]).log().abs().mean() for x in (shops["value"], found)
    )
    assert after < before / 5
    with pytest.raises(wsa.WsaError, match="Did you mean 'simulated_shops'"):
        wsa.load_example("simulated")
