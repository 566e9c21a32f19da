import runpy
from pathlib import Path

import pytest

from tests.support import write

SOURCE = """
from engine.machine.compiled import kernel

@kernel()
def double(number):
    return 2 * number
"""


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_cache_is_compiled_again_and_mended(monkeypatch, ending, share):
    from numba.core import config, event

    def compilations():
        with event.install_recorder("numba:compile") as recorder:
            assert runpy.run_path(source, run_name=__name__)["double"](21) == 42
        return len(recorder.buffer)

    monkeypatch.setattr(config, "CACHE_DIR", str(Path("cache").absolute()))
    source = str(write("doubling.py", SOURCE).absolute())
    assert compilations()
    (path,) = Path("cache").rglob(f"*.{ending}")
    write(path, path.read_bytes()[: int(share * path.stat().st_size)])
    assert compilations()
    assert not compilations()
