"""How quickly `wsa serve` answers, and in how much memory: python benchmarks/viewer.py [FOLDER]

The store has 10,000 series and 52 vintages, and takes about half an hour to make. Give a folder to
keep it in, and a later run uses it again.
"""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import psutil
from common import gasoline_like_panel
from pipeline import SETTINGS, publish_last_weeks

SERIES, VINTAGES, WEEKS = 10_000, 52, 312
TARGET = 0.5  # seconds, once warm
OF_THE_PANEL = ("/", "/series", "/quality", "/ledger", "/revisions")
OF_A_SERIES = (
    "/series?name={}",
    "/series?name={}&compare=1",
    "/explain?name={}&date=1995-06-03",  # a week that all 52 vintages have
)


def make_store(folder: Path) -> None:
    (folder / "wsa.toml").write_text(f'country = "US"\n{SETTINGS}')
    publish_last_weeks(folder, gasoline_like_panel(SERIES, WEEKS), WEEKS, VINTAGES)


def seconds(address: str) -> float:
    """The time until a page is whole. One that is still being computed is asked for again."""
    start = time.perf_counter()
    while True:
        with urllib.request.urlopen(address) as answer:
            answer.read()
            if answer.status == 200:
                return time.perf_counter() - start


def watch_memory(server: psutil.Popen, readings: list[int]) -> None:
    while server.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            readings.append(server.memory_info().rss)
        time.sleep(0.02)


def measure(folder: Path) -> None:
    command = [sys.executable, "-m", "wsa_assets", "serve", "--port", "0"]
    server, readings = psutil.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True), []
    threading.Thread(target=watch_memory, args=(server, readings), daemon=True).start()
    try:
        root = server.stderr.readline().split()[1].rstrip("/")
        print(f"{'seconds for':40}    first     warm  slowest  of target  peak GB")
        for page in (*OF_A_SERIES, *OF_THE_PANEL):
            first, *later = (seconds(root + page.format("s00000")) for _ in range(6))
            report(page.format("ONE"), first, later, max(readings))
        # Every file has been checked by now, but none of these series has been asked for.
        for number, page in enumerate(OF_A_SERIES, 1):
            others = [seconds(root + page.format(f"s{at:05}")) for at in range(number, SERIES, 499)]
            report(page.replace("{}", "OTHERS"), others[0], others, max(readings))
    finally:
        server.terminate()
    print(f"The server took at most {max(readings) / 1e9:.2f} GB (target 1).")


def report(page: str, first: float, later: list[float], peak: int) -> None:
    warm = statistics.median(later)
    times = f"{first:8.2f} {warm:8.2f} {max(later):8.2f} {warm / TARGET:10.2f}"
    print(f"{page:40} {times} {peak / 1e9:8.2f}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(sys.argv[1] if sys.argv[1:] else scratch)
        place.mkdir(exist_ok=True)
        make_store(place)
        measure(place)
