"""Calling the library leaves the caller's process as it was."""

import os
import subprocess
import sys

from tests.conftest import ROOT


def run_afresh(script):
    names = ("KMP_DUPLICATE_LIB_OK", "OPENBLAS_NUM_THREADS")
    environment = {name: value for name, value in os.environ.items() if name not in names}
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=ROOT, check=True)


def test_an_analysis_changes_neither_the_environment_nor_the_interpreter():
    run_afresh("""
import gc, os, sys
state = lambda: (dict(os.environ), gc.get_threshold(), sys.getswitchinterval())
before = state()
import engine, feeds
called = set()
sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_name))
engine.analyse(feeds.simulate("mrr", seed=1), ticks=2000)
sys.setprofile(None)
assert state() == before
assert "summarise" in called and "reuse_freed_memory" not in called
""")


def test_a_blas_that_is_loaded_later_is_limited_too_and_then_freed():
    run_afresh("""
from threadpoolctl import threadpool_info, threadpool_limits
from engine.machine.blas import one_blas_thread
threads = lambda: {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}
with one_blas_thread():
    pass
import scipy.linalg
threadpool_limits(2)
before = threads()
with one_blas_thread():
    assert threads() == {1}
assert threads() == before
""")
