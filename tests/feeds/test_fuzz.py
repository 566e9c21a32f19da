import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.slow
def test_mutated_bytes_never_crash_hang_or_read_out_of_range(tmp_path):
    # Its own cache, so that checked and unchecked machine code never stand in for each other.
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "tests.feeds.fuzz", "5000"]
    counts = subprocess.check_output(command, env=env, cwd=ROOT, timeout=600)
    rows_read, plain_lines = map(int, counts.split())
    assert rows_read > 500 and plain_lines > 1000
