import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import engine
import feeds
from feeds.models import MODELS
from tui.cli.main import run

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("DATUI_EXAMPLES", 100)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
REAL_TICKS = Path(os.environ.get("DATUI_TICKS", ROOT.parent / "shared" / "ticks"))
SAMPLE = ROOT / "sample_data" / "usdjpy.csv"


def pytest_sessionstart(session):
    """Compile the kernels once before the workers start, so that each need not do it again."""
    if not session.config.getoption("numprocesses", None):
        return
    models = [feeds.simulate(name, seed=1) for name in MODELS]
    quoted = 'time,bid,ask\n"2024-01-08 09:30",1.1,1.2\n"2024-01-08 09:31",1.2,1.3\n'
    with tempfile.TemporaryDirectory() as folder:
        irregular = Path(folder, "quoted.csv")
        irregular.write_text(quoted)
        for feed in (*models, feeds.read(irregular)):
            engine.analyse(feed, ticks=2000)
    engine.analyse(feeds.read(SAMPLE), ticks=2000, every=2, by="move")


@pytest.fixture
def real():
    """The folder of real tick files, which belong to their vendors and are read in place."""
    if not (REAL_TICKS / "expected.csv").exists():
        pytest.skip("the real tick files are absent; set DATUI_TICKS to their folder")
    return REAL_TICKS


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def datui(capsys):
    """Run the command line in this process: gives the exit code, stdout and stderr."""

    def call(*arguments):
        words = [w for a in arguments for w in (a.split() if isinstance(a, str) else [str(a)])]
        return run(words), *capsys.readouterr()

    return call
