"""Draw the pictures of the README and the manual: `make pictures`. Those of pages need Chromium."""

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
COMMAND = [sys.executable, "-m", "wsa_assets"]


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


def publish(weeks):
    """Make a store of the tutorial's shops in the working folder, with a vintage for each week."""
    sales = wsa.load_example("simulated_shops").select("series", "date", "value")
    for number, last in enumerate(sales["date"].unique().sort()[-weeks:]):
        sales.filter(pl.col("date") <= last).write_csv("sales.csv")
        if not number:
            subprocess.run([*COMMAND, "init", "sales.csv", "--country", "US"], check=True)
        if subprocess.run([*COMMAND, "refresh"]).returncode:
            subprocess.run([*COMMAND, "approve"], check=True)


def screenshot(address, path, height):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": height})
        page.goto(address)
        page.wait_for_selector(".chart:not(.drawn)", state="detached")
        page.screenshot(path=path)


def report(path):
    """The tutorial's report, on its second vintage."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        publish(weeks=2)
        screenshot(Path("wsa-report.html").resolve().as_uri(), path, 900)


def viewer(path):
    """One of those shops in the viewer, after ten vintages."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        publish(weeks=10)
        serve = [*COMMAND, "serve", "--port", "0"]
        with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as server:
            try:
                root = server.stderr.readline().split()[1]
                screenshot(f"{root}series?name=north_toys&compare=1", path, 1555)
            finally:
                server.terminate()


if __name__ == "__main__":
    toys = first_example("tutorial.md")["fit"]
    save(before_and_after(toys), "before-and-after")
    save(toys.plot("last_5_years"), "tutorial-adjusted")
    save(toys.plot(), "tutorial-components")
    save(first_example("how-to/health-counts.md")["fit"].plot("last_5_years"), "health-counts")
    report(DOCS / "report.png")
    viewer(DOCS / "pictures" / "viewer.png")
