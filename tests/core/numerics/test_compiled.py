import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from wsa_core._numerics.fourier import fourier_terms
from wsa_core._numerics.supersmoother import _left_out_error
from wsa_core._timeline import Timeline

fourier_terms(Timeline(0, 7, 9), "year", 1)
_left_out_error(np.ones(1), np.ones(1), (np.ones(1),) * 4)
"""


def test_compiling_is_announced_once_and_loading_from_disk_is_not(root, tmp_path):
    def run():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-W", "error::UserWarning", "-c", PROGRAM]
        done = subprocess.run(command, cwd=root, env=env, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, ""), done.stderr
        return done.stderr

    assert run().count("compiling") == 1
    assert run() == ""
