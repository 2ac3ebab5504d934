"""Draw the pictures of the README and the manual: `make pictures`. The report's needs Chromium."""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import wsa_core as wsa
from wsa_core._plots.style import BLUE, INK, styled

DOCS = Path(__file__).resolve().parent


def save(figure, name):
    figure.savefig(DOCS / "pictures" / f"{name}.png", dpi=130, metadata={"Software": None})


def first_example(page):
    """The names that a page's first example defines, so that its picture shows that very code."""
    names = {}
    exec(re.search(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1], names)
    return names


def before_and_after(fit):
    with styled("Weekly sales of a simulated toy shop", (9, 2.5), Figure()) as figure:
        before, after = figure.subplots(1, 2, sharey=True)
        before.plot(fit.dates, fit.observed, color=INK, linewidth=0.8)
        before.set_title("Before: Christmas, every year")
        before.set_ylim(bottom=0)
        after.plot(fit.dates, fit.adjusted, color=BLUE, linewidth=0.8)
        after.set_title("After: the crisis of 2020, and a slow decline")
    return figure


def report(path):
    """The tutorial's report, on its second vintage."""
    sales = wsa.load_example("simulated_shops").select("series", "date", "value")
    command = [sys.executable, "-m", "wsa_assets"]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sales.filter(pl.col("date") < pl.col("date").max()).write_csv("sales.csv")
        subprocess.run([*command, "init", "sales.csv", "--country", "US"], check=True)
        subprocess.run([*command, "refresh"], check=True)
        sales.write_csv("sales.csv")
        subprocess.run([*command, "refresh"], check=True)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1000, "height": 900})
            page.goto(Path("wsa-report.html").resolve().as_uri())
            page.screenshot(path=path)


if __name__ == "__main__":
    toys = first_example("tutorial.md")["fit"]
    save(before_and_after(toys), "before-and-after")
    save(toys.plot("last_5_years"), "tutorial-adjusted")
    save(toys.plot(), "tutorial-components")
    save(first_example("how-to/health-counts.md")["fit"].plot("last_5_years"), "health-counts")
    report(DOCS / "report.png")
