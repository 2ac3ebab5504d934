import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import metadata

import polars as pl


def test_the_wheel_runs_the_demo_outside_the_checkout(root, tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, root]
    subprocess.run(build, check=True, capture_output=True)  # by way of the source archive
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packages = {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name}
        wheel.extractall(tmp_path / "site")
    assert packages == {"wsa_core", "wsa_assets"}

    program = (
        "from wsa_core._calendar.tables import TABLES, country_table;"
        "print(TABLES, *country_table('US').holidays);"
        "from wsa_assets._cli import main; main()"
    )
    demo = subprocess.run(
        [sys.executable, "-c", program, "demo"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    assert demo.stdout.startswith(str(tmp_path / "site"))
    for expected in ("Thanksgiving", "2017-01-14    8.0390    8.5510", "revised the past"):
        assert expected in demo.stdout
    assert demo.stderr.rstrip().endswith("`wsa serve --open`.")
    assert "Vintage 6" in (tmp_path / "wsa-demo" / "wsa-report.html").read_text()
    assert len(pl.read_parquet(tmp_path / "wsa-demo" / "wsa-latest.parquet")) == 1355
    assert (tmp_path / "wsa-demo" / "gasoline.png").read_bytes().startswith(b"\x89PNG")


def test_the_constraints_pin_only_what_wsa_itself_needs(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    needed = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    pinned = re.findall(r"^([\w-]+)==", (root / "constraints.txt").read_text(), re.MULTILINE)
    assert set(pinned) - needed == {"llvmlite"}  # Numba's compiler
    upper_limit = re.search(r"<[\d.]+", metadata("dagster")["Requires-Python"])[0]
    assert project["requires-python"].endswith(upper_limit)
